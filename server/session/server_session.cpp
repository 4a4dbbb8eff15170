#include "server/session/server_session.hpp"

#include <algorithm>
#include <utility>

#include "common/base/scan.hpp"
#include "proto/header/header.hpp"
#include "proto/rtsp/url.hpp"
#include "server/session/token.hpp"

namespace ghostnote {

using rtsp::Request;
using rtsp::Response;
using rtsp::Status;

namespace {

using namespace std::chrono_literals;

/// A stock player behind a NAT sends its first datagrams between SETUP and PLAY, or as it starts to play.
constexpr auto first_datagram_after_setup = 10s;
constexpr auto first_datagram_after_play = 1s;

/// Requests for parts wait while a track is still in analysis. This many cover ten minutes of it.
constexpr std::size_t max_waiting_parts = 64;
constexpr std::size_t max_waiting_request_bytes = 2048;

/// A listener that asks for more of the header than this at once is answered without regard to its budget.
constexpr std::size_t max_paced_bytes = 32 * 1024;

std::optional<rtsp::Range> range_of(const Request& request) {
    return rtsp::parse_range(rtsp::find(request.fields, "Range").value_or("npt=now-"));
}

bool names_a_stream(const Request& request) {
    return request.method == "DESCRIBE" || request.method == "SETUP";
}

bool suits_tls(const rtsp::Transport& transport) {
    return transport.srtp || transport.interleaved;
}

bool suits_plain_text(const rtsp::Transport& transport) {
    return !transport.srtp;
}

}  // namespace

ServerSession::ServerSession(const Catalogue& catalogue, Counters& counters, SessionSettings settings, Instant now)
    : catalogue_(catalogue), counters_(counters), settings_(std::move(settings)), opened_(now), last_heard_(now) {}

void ServerSession::receive_bytes(std::string_view bytes) {
    if (!closing_) {
        parser_.feed(bytes);
    }
}

/// Any other answer takes the parts that are waiting with it, since a connection keeps its order.
bool ServerSession::poll_answer(Instant now, std::string& out) {
    std::size_t size = 0;
    while (const std::optional<Response> response = closing_ || size > 0 ? std::nullopt : next_answer(now)) {
        paced_parts_ += rtsp::write(*response);
        const bool waits = std::exchange(answer_can_wait_, false) && paced_parts_.size() <= max_paced_bytes;
        size = waits ? 0 : paced_parts_.size();
    }
    if (size == 0 && !paced_parts_.empty()) {
        size = budget_->header_allowance(paced_parts_.size(), now);
    }
    if (size > 0 && budget_) {
        budget_->spend_on_connection(size, now);
    }
    out.append(paced_parts_, 0, size);
    paced_parts_.erase(0, size);
    if (size > 0 && paced_parts_.empty()) {
        paced_parts_.shrink_to_fit();
    }
    return size > 0;
}

std::optional<Response> ServerSession::next_answer(Instant now) {
    if (const auto request = next_request(now)) {
        closing_ = !settings_.server_ports;
        return answer(*request, now);
    }
    if (!parser_.error().empty()) {
        ++counters_.garbled;
        return refuse(Status::bad_request);
    }
    if (!blocked_request_ && parser_.is_midway()) {
        request_ends_ = std::min(request_ends_, now + settings_.request_limit);
    }
    if (now >= request_ends_) {
        ++counters_.slow;
        return refuse(Status::request_timeout);
    }
    const auto part =
        std::ranges::find_if(waiting_parts_, [this](const Request& waiting) { return !must_wait(waiting); });
    if (part == waiting_parts_.end()) {
        return std::nullopt;
    }
    Response response = answer(*part, now);
    waiting_parts_.erase(part);
    return response;
}

/// The next request that is to be answered now.
std::optional<Request> ServerSession::next_request(Instant now) {
    const auto on_packet = [this, now](std::uint8_t, ByteView packet) {
        request_ends_ = never;
        if (source_ && is_interleaved()) {
            receive_report(parse_datagram(packet), now);
        }
    };
    while (blocked_request_ || (blocked_request_ = parser_.next(on_packet))) {
        request_ends_ = never;
        blocked_until_ = std::min(blocked_until_, now + settings_.request_limit);
        // A stream that is still not ready by then is answered with 503.
        const bool waits = must_wait(*blocked_request_) && (now < blocked_until_ || blocked_request_->method == "PLAY");
        if (waits && blocked_request_->method != "GET_PARAMETER") {
            break;
        }
        blocked_until_ = never;
        if (!waits || !can_set_aside(*blocked_request_)) {
            return std::exchange(blocked_request_, std::nullopt);
        }
        waiting_parts_.push_back(std::move(*blocked_request_));
        blocked_request_.reset();
    }
    return std::nullopt;
}

/// Whether there is room to keep a request for a part until that has been made. Otherwise it is refused at once.
bool ServerSession::can_set_aside(const Request& request) const {
    return waiting_parts_.size() < max_waiting_parts && rtsp::write(request).size() <= max_waiting_request_bytes;
}

Response ServerSession::refuse(Status status) {
    closing_ = true;
    request_ends_ = never;
    return {status};
}

bool ServerSession::must_wait(const Request& request) {
    if (!settings_.server_ports || !is_authorised(request)) {
        return false;
    }
    if (names_a_stream(request)) {
        const StreamSource* source = open(request.url);
        return source != nullptr && source->state() == StreamSource::State::preparing;
    }
    if (source_ && request.method == "PLAY" && !source_->info().broadcast) {
        const auto range = range_of(request);
        return range && !source_->packets_at(first_frame_of(*range));
    }
    const auto number = request.method == "GET_PARAMETER" ? rtsp::parse_part_request(request.body) : std::nullopt;
    return sender_ && number && !source_->part(*number);
}

Response ServerSession::answer(const Request& request, Instant now) {
    const auto number = rtsp::find(request.fields, "CSeq");
    if (!number) {
        return {Status::bad_request};
    }
    Response response = dispatch(request, now);
    response.fields.emplace(response.fields.begin(), "CSeq", *number);
    if (source_ && response.status == Status::ok && is_authorised(request)) {
        response.fields.emplace_back("Session", rtsp::write(rtsp::SessionField{settings_.id, timeout}));
    }
    if (response.status == Status::unauthorized) {
        ++counters_.unauthorised;
        response.fields.emplace_back("WWW-Authenticate", "Basic realm=\"Ghostnote\"");
    }
    if (response.status == Status::ok && (request.method == "SETUP" || request.method == "PLAY")) {
        waiting_parts_.clear();  // The listener asks afresh for each stream.
    }
    return response;
}

Response ServerSession::dispatch(const Request& request, Instant now) {
    if (!settings_.server_ports) {
        return {Status::unavailable};
    }
    if (is_authorised(request)) {
        last_heard_ = now;
        path_dies_ = path_dies_ == never ? never : now + dead_path_time;
    } else if (names_a_stream(request)) {
        return {Status::unauthorized};
    }
    if (request.version != rtsp::protocol) {
        return {Status::version_not_supported};
    }
    if (const auto options = rtsp::find(request.fields, "Require")) {
        return {Status::option_not_supported, {{"Unsupported", std::string(*options)}}};
    }
    const bool needs_session = request.method == "PLAY" || request.method == "PAUSE" || request.method == "TEARDOWN";
    if ((needs_session || !rtsp::find(request.fields, "Session").value_or("").empty()) &&
        !names_this_session(request)) {
        return {Status::session_not_found};
    }
    if (request.method == "OPTIONS") {
        return {Status::ok, {{"Public", "OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, GET_PARAMETER, TEARDOWN"}}};
    }
    if (request.method == "DESCRIBE") {
        return describe(request);
    }
    if (request.method == "SETUP") {
        return setup(request, now);
    }
    if (request.method == "PLAY") {
        return play(request, now);
    }
    if (request.method == "PAUSE") {
        playing_ = false;
        return {Status::ok};
    }
    if (request.method == "GET_PARAMETER") {
        return get_parameter(request);
    }
    return request.method == "TEARDOWN" ? teardown() : Response{Status::not_implemented};
}

Response ServerSession::describe(const Request& request) {
    if (const Status status = find(request.url); status != Status::ok) {
        return {status};
    }
    sdp::Description description = describe_stream(requested_source_->info());
    description.control += token_query(settings_.token);  // A stock player would not add it for SETUP.
    const std::string base(rtsp::without_query(request.url));
    return {
        Status::ok,
        {{"Content-Type", std::string(sdp::content_type)}, {"Content-Base", base.ends_with('/') ? base : base + '/'}},
        sdp::write(description, settings_.server_address)};
}

Response ServerSession::setup(const Request& request, Instant now) {
    auto transport = rtsp::parse_transport(rtsp::find(request.fields, "Transport").value_or(""),
                                           settings_.tls ? suits_tls : suits_plain_text);
    if (const Status status = find(request.url); status != Status::ok) {
        return {status};
    }
    if (sender_) {
        return {Status::not_valid_in_this_state};
    }
    if (!transport || (!transport->interleaved && !settings_.reachable_by_udp)) {
        return {Status::unsupported_transport};
    }
    const auto keys = transport->srtp ? srtp::random_keys() : std::nullopt;
    if (transport->srtp && !keys) {
        return {Status::unsupported_transport};
    }
    srtp_ = keys ? std::optional(srtp::Session(keys->server, keys->client)) : std::nullopt;
    newest_probes_ = {};
    const auto recover = rtsp::find(request.fields, rtsp::recover_field);
    source_ = std::exchange(requested_source_, nullptr);
    stream_name_ = requested_name_;
    stream_url_ = request.url;
    recover_ = recover ? std::optional(grant(rtsp::parse_recover(*recover))) : std::nullopt;
    budget_ = recover_ && recover_->reports_arrivals
                  ? std::make_unique<SendBudget>(source_->info().facts.bitrate, recover_->reserve_frames > 0)
                  : nullptr;
    channels_ = transport->interleaved;
    origin_ = rtp::random_origin(settings_.seed++);
    const auto expected_until = recover || keys ? std::nullopt : std::optional(now + first_datagram_after_setup);
    route_ = {
        .ports = {{{transport->client_ports.rtp, expected_until}, {transport->client_ports.rtcp, expected_until}}},
        .probe_ssrc = origin_.ssrc,
        .stream_ssrc = origin_.ssrc};
    transport->server_ports = channels_ ? std::nullopt : settings_.server_ports;
    transport->source = channels_ ? "" : settings_.source;
    transport->ssrc = origin_.ssrc;
    Response response{Status::ok, {{"Transport", rtsp::write(*transport)}}};
    if (keys) {
        response.fields.emplace_back(rtsp::keys_field, rtsp::write(*keys));
    }
    if (recover_ && budget_) {
        response.fields.emplace_back(rtsp::recover_field, rtsp::write(*recover_));
    }
    return response;
}

/// The packets of a plain stream depend on each other, so others cannot stand in for them. Those of a live input are
/// not there ahead of their time, to be sent early or encoded again.
rtsp::Recover ServerSession::grant(rtsp::Recover wanted) const {
    const StreamInfo& info = source_->info();
    wanted.lower_rates = wanted.lower_rates && settings_.lower_rates != nullptr && !info.facts.plain;
    wanted.in_band = wanted.in_band && info.in_band;
    if (info.in_band || (info.broadcast && info.broadcast->follows_input)) {
        wanted.lower_rates = false;
        wanted.reserve_frames = 0;
    } else if (info.broadcast) {
        wanted.reserve_frames = std::min(wanted.reserve_frames, max_broadcast_reserve_frames);
    }
    return wanted;
}

Response ServerSession::play(const Request& request, Instant now) {
    const auto& [facts, parts, checksum, broadcast, in_band] = source_->info();
    const auto range = broadcast ? rtsp::Range{.start = std::nullopt} : range_of(request);
    if (!range || range->start > facts.frames() * frame_samples) {
        return {Status::invalid_range};
    }
    // A file that is still in analysis can turn out shorter than it said.
    if (const FrameIndex frame = first_frame_of(*range);
        range->start && frame < facts.frames() && !source_->packets_at(frame).value_or(PacketRange()).holds(frame)) {
        return {Status::invalid_range};
    }
    for (ReturnPort& port : route_.ports) {
        if (port.expected_until) {
            port.expected_until = now + first_datagram_after_play;
        }
    }
    if (playing_ && !range->start) {
        return {Status::ok};
    }
    const Instant start = settings_.slot ? next_turn(*settings_.slot, now) : now;
    const FrameIndex on_air = broadcast ? source_->frame_on_air(start) : first_frame_of(*range);
    const FrameIndex from = broadcast ? first_live_frame(request, *broadcast, on_air) : on_air;
    start_sender(from, start + (from - on_air) * frame_duration, start);

    const SampleIndex time = from * frame_samples;
    const auto ssrc = recover_ || srtp_ ? std::optional(origin_.ssrc) : std::nullopt;
    Response response{
        Status::ok,
        {{"Range", rtsp::write(broadcast ? rtsp::Range() : rtsp::Range{time, std::max(time, facts.samples)})},
         {"RTP-Info", rtsp::write(rtsp::RtpInfo{stream_url_, origin_.sequence, origin_.timestamp, ssrc})}}};
    if (broadcast && recover_) {
        response.fields.emplace_back(rtsp::frame_field, std::to_string(from));
    }
    return response;
}

/// The frame that is on the air, unless the listener's reserve of this very broadcast reaches beyond it.
FrameIndex ServerSession::first_live_frame(const Request& request, const Broadcast& broadcast,
                                           FrameIndex on_air) const {
    const FrameIndex furthest = on_air + (recover_ ? 2 * recover_->reserve_frames : 0);
    const auto resume = rtsp::parse_resume(rtsp::find(request.fields, rtsp::resume_field).value_or(""));
    const bool holds = resume && resume->frame > on_air && resume->frame <= furthest &&
                       resume->timestamp == broadcast.origin.timestamp + resume->frame * frame_samples;
    return holds ? resume->frame : on_air;
}

/// The first frame's time is `start`. With a reserve, the sending begins at `now`, which may be earlier.
void ServerSession::start_sender(FrameIndex from, Instant start, Instant now) {
    if (sender_ && (recover_ || srtp_)) {
        // A new SSRC, so that no packet of the last stream can pass for one of this. Under one key, none may recur.
        const rtp::Ssrc following{static_cast<std::uint32_t>(origin_.ssrc) + srtp::ssrc_step};
        origin_ = rtp::random_origin(settings_.seed++);
        origin_.ssrc = srtp_ ? following : origin_.ssrc;
    } else if (sender_) {
        // A stock player follows one source, whose clock runs on through a pause (RFC 2326, appendix B).
        const FrameIndex sent = sender_->next_frame() - first_frame_;
        origin_.sequence = origin_.sequence + sent;
        origin_.timestamp =
            origin_.timestamp + std::max<FrameIndex>(sent, (start - started_) / frame_duration) * frame_samples;
    }
    if (const auto& broadcast = source_->info().broadcast) {
        origin_.sequence = broadcast->origin.sequence + from;
        origin_.timestamp = broadcast->origin.timestamp + from * frame_samples;
    }
    sent_earlier_ = sender_ ? sent_earlier_ + sender_->sent() : rtsp::SentBytes();
    const rtsp::Recover recover = recover_.value_or(rtsp::Recover());
    const auto since_opened = std::chrono::duration_cast<std::chrono::system_clock::duration>(start - opened_);
    if (budget_) {
        budget_->begin_stream(now);
    }
    sender_.emplace(source_, origin_, start, settings_.wall_time + since_opened,
                    SenderSettings{.first_frame = from,
                                   .retransmission = recover.retransmission,
                                   .redundancy = recover.redundancy,
                                   .coded_parities = recover.coded_parities,
                                   .descriptions = recover.in_band,
                                   .budget = budget_.get(),
                                   .lower_rates = recover.lower_rates ? settings_.lower_rates : nullptr,
                                   .reserve_frames = recover.reserve_frames});
    path_dies_ = never;
    route_.stream_ssrc = origin_.ssrc;
    first_frame_ = from;
    started_ = start;
    playing_ = true;
}

Response ServerSession::get_parameter(const Request& request) {
    if (trim(request.body).empty()) {
        return {Status::ok};  // A keep-alive.
    }
    const auto number = rtsp::parse_part_request(request.body);
    if (!number) {
        return {Status::parameter_not_understood};
    }
    if (!is_authorised(request)) {
        return {Status::unauthorized};
    }
    if (!sender_) {
        return {Status::not_valid_in_this_state};
    }
    const Bytes part = source_->part(*number).value_or(Bytes());
    sent_earlier_.header += part.size();
    if (part.empty()) {
        return {Status::not_found};
    }
    // Without a reserve, the listener holds up its sound for the parts as far as the section that is playing.
    const bool is_for_later = *number < first_pcm_part && (has_reserve() || *number > part_of(next_frame()));
    answer_can_wait_ = budget_ && uses_udp() && is_for_later;
    return {Status::ok, {{"Content-Type", "application/octet-stream"}}, std::string(part.begin(), part.end())};
}

Response ServerSession::teardown() {
    Response response;
    if (sender_ && recover_) {
        response.fields.emplace_back(rtsp::sent_field, rtsp::write(sent_earlier_ + sender_->sent()));
    }
    sender_.reset();
    srtp_.reset();
    budget_.reset();
    playing_ = false;
    source_.reset();
    loss_ = {};
    frames_.reset();
    return response;
}

void ServerSession::receive(const Datagram& datagram, Channel channel, std::uint16_t source_port, Instant now) {
    if (!uses_udp() || uses_srtp()) {
        counters_.rejected_datagrams += uses_srtp() ? 1 : 0;
        return;
    }
    ReturnPort& port = route_.ports[static_cast<std::size_t>(channel)];
    const auto* packet = std::get_if<rtp::Packet>(&datagram);
    const bool is_probe = packet != nullptr && rtp::is_probe(*packet);
    if (is_probe ? packet->ssrc == route_.probe_ssrc : port.expected_until.has_value()) {
        port = {source_port};
    }
    if (source_port == port.port) {
        receive_report(datagram, now);
    }
}

/// A copy of a report that comes first, from another port, is not decrypted: the true one would then be a replay. A
/// probe that has been held back cannot undo a later one.
void ServerSession::receive_protected(std::span<std::uint8_t> bytes, Channel channel, std::uint16_t source_port,
                                      Instant now) {
    ReturnPort& port = route_.ports[static_cast<std::size_t>(channel)];
    const bool is_stray = rtcp::is_rtcp(bytes) && source_port != port.port;
    const auto plain = srtp_ && !is_stray ? srtp_->unprotect(bytes) : std::nullopt;
    if (!plain) {
        ++counters_.rejected_datagrams;
        return;
    }
    const Datagram datagram = parse_datagram(*plain);
    const auto* packet = std::get_if<rtp::Packet>(&datagram);
    auto& newest = newest_probes_[static_cast<std::size_t>(channel)];
    if (packet != nullptr && rtp::is_probe(*packet) && packet->ssrc == route_.probe_ssrc &&
        (!newest || packet->sequence - *newest > 0)) {
        newest = packet->sequence;
        port = {source_port};
    }
    receive_report(datagram, now);
}

/// A datagram that cannot be protected is lost.
std::optional<Channel> ServerSession::poll_protected(Instant now, Bytes& out) {
    const std::size_t start = out.size();
    while (const auto channel = sender_->poll(now, out)) {
        if (srtp_->protect(out, start)) {
            return channel;
        }
        ++counters_.unsent_datagrams;
    }
    return std::nullopt;
}

void ServerSession::receive_report(const Datagram& datagram, Instant now) {
    const auto* report = std::get_if<rtcp::Compound>(&datagram);
    if (report == nullptr) {
        return;
    }
    last_heard_ = now;
    if (sender_ && playing_) {
        sender_->receive(*report, now);
        path_dies_ = recover_ && uses_udp() && !has_reserve() ? now + dead_path_time : never;
    }
    if (report->reception && report->reception->source == origin_.ssrc) {
        loss_.take(*report->reception);
    }
    if (report->frames) {
        // The first report only sets the base: a listener that has reconnected was counted that far on its last
        // connection.
        rtcp::FrameCounts known = frames_.value_or(*report->frames);
        for (std::size_t method = 0; method < known.size(); ++method) {
            const std::uint32_t count = std::max(known[method], (*report->frames)[method]);
            counters_.frames[method] += count - std::exchange(known[method], count);
        }
        frames_ = known;
    }
}

std::optional<Channel> ServerSession::poll_interleaved(Instant now, std::string& out) {
    if (!sender_ || !playing_ || !channels_ || closing_ || out.size() >= max_batch_bytes) {
        return std::nullopt;
    }
    interleaved_packet_.clear();
    const auto channel = sender_->poll(now, interleaved_packet_);
    if (channel) {
        rtsp::write_interleaved(channel == Channel::rtp ? channels_->rtp : channels_->rtcp, interleaved_packet_, out);
    }
    return channel;
}

void ServerSession::stop(Instant now) {
    if (sender_) {
        sender_->stop(now);
    }
}

std::optional<ListenerStatus> ServerSession::status(Instant now) const {
    if (!sender_) {
        return std::nullopt;
    }
    return ListenerStatus{.stream = stream_name_,
                          .source = source_,
                          .frame = sender_->position(playing_ ? now : last_heard_),
                          .playing = playing_,
                          .transport = is_interleaved() ? AudioTransport::tcp : AudioTransport::udp,
                          .reception = sender_->reception(),
                          .loss = loss_.loss(),
                          .round_trip = sender_->round_trip(),
                          .frames = frames_,
                          .bitrate = sender_->bitrate()};
}

const StreamSource* ServerSession::open(std::string_view url) {
    const auto parsed = rtsp::parse_url(rtsp::without_query(url));
    if (!parsed) {
        return nullptr;
    }
    std::string_view path = parsed->path;
    std::string name = rtsp::percent_decode(take_until(path, '/'));
    if (!path.empty() && path != stream_control) {
        return nullptr;
    }
    if (!requested_source_ || name != requested_name_) {
        requested_source_ = catalogue_.open(name);
        requested_name_ = std::move(name);
    }
    return requested_source_.get();
}

Status ServerSession::find(std::string_view url) {
    const StreamSource* source = open(url);
    if (source == nullptr || source->state() == StreamSource::State::failed) {
        requested_source_.reset();  // It may be readable the next time.
        return Status::not_found;
    }
    return source->state() == StreamSource::State::ready ? Status::ok : Status::unavailable;
}

bool ServerSession::names_this_session(const Request& request) const {
    const auto session = rtsp::parse_session(rtsp::find(request.fields, "Session").value_or(""));
    return source_ && session && session->id == settings_.id;
}

bool ServerSession::is_authorised(const Request& request) const {
    return names_this_session(request) || carries_token(request.url, settings_.token) ||
           presents_token(request.fields, settings_.token);
}

FrameIndex ServerSession::first_frame_of(const rtsp::Range& range) const {
    return range.start ? *range.start / frame_samples : next_frame();
}

}  // namespace ghostnote
