#include "server/session/session.hpp"

#include <algorithm>
#include <utility>

#include "common/base/scan.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/url.hpp"
#include "server/session/token.hpp"

namespace ghostnote {

using rtsp::Request;
using rtsp::Response;
using rtsp::Status;

namespace {

std::optional<rtsp::Range> range_of(const Request& request) {
    return rtsp::parse_range(rtsp::find(request.fields, "Range").value_or("npt=now-"));
}

bool names_a_stream(const Request& request) {
    return request.method == "DESCRIBE" || request.method == "SETUP";
}

}  // namespace

Session::Session(const Catalogue& catalogue, SessionSettings settings, Instant now)
    : catalogue_(catalogue), settings_(std::move(settings)), opened_(now), last_heard_(now) {}

bool Session::must_wait(const Request& request) {
    if (!settings_.server_ports || !is_authorised(request)) {
        return false;
    }
    if (names_a_stream(request)) {
        const StreamSource* programme = open(request.url);
        return programme != nullptr && programme->state() == StreamSource::State::preparing;
    }
    if (source_ && request.method == "PLAY" && !source_->info().broadcast) {
        const auto range = range_of(request);
        return range && !source_->packets_at(first_frame_of(*range));
    }
    const auto number = request.method == "GET_PARAMETER" ? rtsp::parse_part_request(request.body) : std::nullopt;
    return sender_ && number && !source_->part(*number);
}

Response Session::handle(const Request& request, Instant now) {
    const auto number = rtsp::find(request.fields, "CSeq");
    if (!number) {
        return {Status::bad_request};
    }
    Response response = dispatch(request, now);
    response.fields.emplace(response.fields.begin(), "CSeq", *number);
    if (source_ && response.status == Status::ok && is_authorised(request)) {
        response.fields.emplace_back("Session", rtsp::write(rtsp::SessionField{settings_.id, timeout}));
    }
    return response;
}

Response Session::dispatch(const Request& request, Instant now) {
    if (!settings_.server_ports) {
        return {Status::unavailable};
    }
    if (is_authorised(request)) {
        last_heard_ = now;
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
        return setup(request);
    }
    if (request.method == "PLAY") {
        return play(request, now);
    }
    if (request.method == "PAUSE") {
        return pause();
    }
    if (request.method == "GET_PARAMETER") {
        return get_parameter(request);
    }
    return request.method == "TEARDOWN" ? teardown() : Response{Status::not_implemented};
}

Response Session::describe(const Request& request) {
    if (const Status status = find(request.url); status != Status::ok) {
        return {status};
    }
    sdp::Description description = describe_stream(asked_->info());
    description.control += token_query(settings_.token);  // A stock player would not add it for SETUP.
    const std::string base(rtsp::without_query(request.url));
    return {
        Status::ok,
        {{"Content-Type", std::string(sdp::content_type)}, {"Content-Base", base.ends_with('/') ? base : base + '/'}},
        sdp::write(description, settings_.server_address)};
}

Response Session::setup(const Request& request) {
    auto transport = rtsp::parse_transport(rtsp::find(request.fields, "Transport").value_or(""));
    if (const Status status = find(request.url); status != Status::ok) {
        return {status};
    }
    if (sender_) {
        return {Status::not_valid_in_this_state};
    }
    if (!transport || (!transport->interleaved && !settings_.reachable_by_udp)) {
        return {Status::unsupported_transport};
    }
    const auto recover = rtsp::find(request.fields, rtsp::recover_field);
    source_ = std::exchange(asked_, nullptr);
    stream_name_ = asked_name_;
    stream_url_ = request.url;
    recover_ = recover ? std::optional(rtsp::parse_recover(*recover)) : std::nullopt;
    channels_ = transport->interleaved;
    origin_ = rtp::random_origin(settings_.seed++);
    first_ssrc_ = origin_.ssrc;
    rtp_port_ = {transport->client_ports.rtp, origin_.ssrc, recover.has_value()};
    rtcp_port_ = {transport->client_ports.rtcp, origin_.ssrc, recover.has_value()};
    transport->server_ports = channels_ ? std::nullopt : settings_.server_ports;
    transport->source = channels_ ? "" : settings_.source;
    transport->ssrc = origin_.ssrc;
    return {Status::ok, {{"Transport", rtsp::write(*transport)}}};
}

Response Session::play(const Request& request, Instant now) {
    const auto& [facts, parts, checksum, broadcast] = source_->info();
    const auto range = broadcast ? rtsp::Range{.start = std::nullopt} : range_of(request);
    if (!range || range->start > facts.frames() * frame_samples) {
        return {Status::invalid_range};
    }
    if (playing_ && !range->start) {
        return {Status::ok};
    }
    const Instant start = next_slot(now);
    const FrameIndex from = broadcast ? broadcast->frame_at(start) : first_frame_of(*range);
    start_sender(from, start);

    const SampleIndex time = from * frame_samples;
    const auto ssrc = recover_ ? std::optional(origin_.ssrc) : std::nullopt;
    Response response{
        Status::ok,
        {{"Range", rtsp::write(broadcast ? rtsp::Range() : rtsp::Range{time, std::max(time, facts.samples)})},
         {"RTP-Info", rtsp::write(rtsp::RtpInfo{stream_url_, origin_.sequence, origin_.timestamp, ssrc})}}};
    if (broadcast && recover_) {
        response.fields.emplace_back(rtsp::frame_field, std::to_string(from));
    }
    return response;
}

void Session::start_sender(FrameIndex from, Instant start) {
    if (sender_ && recover_) {
        origin_ =
            rtp::random_origin(settings_.seed++);  // So that no packet of the last stream can pass for one of this.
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
    sender_.emplace(
        source_, origin_, start, settings_.wall_time + since_opened,
        SenderSettings{
            .first_frame = from, .retransmission = recover.retransmission, .redundancy = recover.redundancy});
    first_frame_ = from;
    started_ = start;
    playing_ = true;
}

Response Session::pause() {
    playing_ = false;
    return {Status::ok};
}

Response Session::get_parameter(const Request& request) {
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
    return {Status::ok, {{"Content-Type", "application/octet-stream"}}, std::string(part.begin(), part.end())};
}

Response Session::teardown() {
    Response response;
    if (sender_ && recover_) {
        response.fields.emplace_back(rtsp::sent_field, rtsp::write(sent_earlier_ + sender_->sent()));
    }
    sender_.reset();
    playing_ = false;
    source_.reset();
    loss_ = {};
    frames_.reset();
    return response;
}

void Session::receive(Datagram datagram, std::uint16_t source_port, Instant now) {
    ReturnPort& port = datagram.channel == Channel::rtp ? rtp_port_ : rtcp_port_;
    if (source_ && !is_interleaved() && port.admits(datagram.bytes, source_port)) {
        receive_report(datagram.bytes, now);
    }
}

void Session::receive_interleaved(ByteView packet, Instant now) {
    if (source_ && is_interleaved()) {
        receive_report(packet, now);
    }
}

void Session::receive_report(ByteView report, Instant now) {
    const auto compound = rtcp::parse(report);
    if (!compound) {
        return;
    }
    last_heard_ = now;
    if (sender_ && playing_) {
        sender_->receive(report, now);
    }
    if (compound->reception && compound->reception->source == origin_.ssrc) {
        loss_.take(*compound->reception);
    }
    if (compound->frames) {
        // A listener that has come from another connection has told that one of its frames so far.
        rtcp::FrameCounts known = frames_.value_or(*compound->frames);
        for (std::size_t method = 0; method < known.size(); ++method) {
            const std::uint32_t count = std::max(known[method], (*compound->frames)[method]);
            new_frames_[method] += count - std::exchange(known[method], count);
        }
        frames_ = known;
    }
}

std::optional<Datagram> Session::poll(Instant now) {
    return sender_ && playing_ && !is_interleaved() ? sender_->poll(now) : std::nullopt;
}

void Session::poll_interleaved(Instant now, std::string& out, bool lose_audio) {
    while (sender_ && playing_ && channels_ && out.size() < max_batch_bytes) {
        const auto packet = sender_->poll(now);
        if (!packet) {
            return;
        }
        if (packet->channel == Channel::rtcp) {
            rtsp::write_interleaved(channels_->rtcp, packet->bytes, out);
        } else if (!lose_audio) {
            rtsp::write_interleaved(channels_->rtp, packet->bytes, out);
        }
    }
}

Instant Session::deadline() const {
    return std::min(expiry(), sender_ && playing_ ? sender_->deadline() : never);
}

void Session::stop(Instant now) {
    if (sender_) {
        sender_->stop(now);
    }
}

std::optional<ListenerStatus> Session::status() const {
    if (!sender_) {
        return std::nullopt;
    }
    return ListenerStatus{.stream = stream_name_,
                          .programme = source_,
                          .frame = sender_->next_frame(),
                          .playing = playing_,
                          .interleaved = is_interleaved(),
                          .reception = sender_->reception(),
                          .loss = loss_.loss(),
                          .round_trip = sender_->round_trip(),
                          .frames = frames_};
}

const StreamSource* Session::open(std::string_view url) {
    const auto parsed = rtsp::parse_url(rtsp::without_query(url));
    if (!parsed) {
        return nullptr;
    }
    std::string_view path = parsed->path;
    std::string name = rtsp::percent_decode(take_until(path, '/'));
    if (!path.empty() && path != stream_control) {
        return nullptr;
    }
    if (!asked_ || name != asked_name_) {
        asked_ = catalogue_.open(name);
        asked_name_ = std::move(name);
    }
    return asked_.get();
}

Status Session::find(std::string_view url) {
    const StreamSource* programme = open(url);
    if (programme == nullptr || programme->state() == StreamSource::State::failed) {
        asked_.reset();  // It may be readable the next time.
        return Status::not_found;
    }
    return programme->state() == StreamSource::State::ready ? Status::ok : Status::unavailable;
}

bool Session::names_this_session(const Request& request) const {
    const auto session = rtsp::parse_session(rtsp::find(request.fields, "Session").value_or(""));
    return source_ && session && session->id == settings_.id;
}

bool Session::is_authorised(const Request& request) const {
    return names_this_session(request) || carries_token(request.url, settings_.token);
}

FrameIndex Session::first_frame_of(const rtsp::Range& range) const {
    const FrameIndex reached = sender_ ? sender_->next_frame() : 0;
    return range.start ? *range.start / frame_samples : reached;
}

Instant Session::next_slot(Instant now) const {
    return settings_.slot ? next_turn(*settings_.slot, now) : now;
}

}  // namespace ghostnote
