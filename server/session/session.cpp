#include "server/session/session.hpp"

#include <algorithm>
#include <utility>

#include "common/base/scan.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {

using rtsp::Request;
using rtsp::Response;
using rtsp::Status;

Session::Session(const Catalogue& catalogue, SessionSettings settings, Instant now)
    : catalogue_(catalogue), settings_(std::move(settings)), opened_(now), last_heard_(now) {}

Response Session::handle(const Request& request, Instant now) {
    const auto number = rtsp::find(request.fields, "CSeq");
    if (!number) {
        return {Status::bad_request};
    }
    Response response = dispatch(request, now);
    response.fields.emplace(response.fields.begin(), "CSeq", *number);
    if (track_ != nullptr && response.status == Status::ok) {
        response.fields.emplace_back("Session", rtsp::write(rtsp::SessionField{settings_.id, timeout}));
    }
    return response;
}

Response Session::dispatch(const Request& request, Instant now) {
    if (!settings_.server_ports) {
        return {Status::unavailable};
    }
    last_heard_ = now;
    if (request.version != rtsp::protocol) {
        return {Status::version_not_supported};
    }
    if (const auto options = rtsp::find(request.fields, "Require")) {
        return {Status::option_not_supported, {{"Unsupported", std::string(*options)}}};
    }
    const auto session = rtsp::parse_session(rtsp::find(request.fields, "Session").value_or(""));
    const bool needs_session = request.method == "PLAY" || request.method == "PAUSE" || request.method == "TEARDOWN";
    if (session ? track_ == nullptr || session->id != settings_.id : needs_session) {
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

Response Session::describe(const Request& request) const {
    const Catalogue::Entry* entry = entry_at(request.url);
    if (entry == nullptr) {
        return {Status::not_found};
    }
    sdp::Description description = describe_stream(entry->track);
    description.checksum = entry->checksum;
    return {Status::ok,
            {{"Content-Type", std::string(sdp::content_type)},
             {"Content-Base", request.url.ends_with('/') ? request.url : request.url + '/'}},
            sdp::write(description, settings_.server_address)};
}

Response Session::setup(const Request& request) {
    const Catalogue::Entry* entry = entry_at(request.url);
    auto transport = rtsp::parse_transport(rtsp::find(request.fields, "Transport").value_or(""));
    if (entry == nullptr) {
        return {Status::not_found};
    }
    if (sender_) {
        return {Status::not_valid_in_this_state};
    }
    if (!transport) {
        return {Status::unsupported_transport};
    }
    const auto recover = rtsp::find(request.fields, rtsp::recover_field);
    track_ = &entry->track;
    stream_url_ = request.url;
    recover_ = recover ? std::optional(rtsp::parse_recover(*recover)) : std::nullopt;
    channels_ = transport->interleaved;
    origin_ = random_origin(settings_.seed++);
    rtp_port_ = {transport->client_ports.rtp, origin_.ssrc, recover.has_value()};
    rtcp_port_ = {transport->client_ports.rtcp, origin_.ssrc, recover.has_value()};
    transport->server_ports = channels_ ? std::nullopt : settings_.server_ports;
    transport->ssrc = origin_.ssrc;
    return {Status::ok, {{"Transport", rtsp::write(*transport)}}};
}

Response Session::play(const Request& request, Instant now) {
    const auto range = rtsp::parse_range(rtsp::find(request.fields, "Range").value_or("npt=now-"));
    if (!range || range->start > track_->packets.size() * frame_samples) {
        return {Status::invalid_range};
    }
    if (playing_ && !range->start) {
        return {Status::ok};
    }
    const FrameIndex reached = sender_ ? sender_->next_frame() : 0;
    const FrameIndex from = range->start ? *range->start / frame_samples : reached;
    start_sender(from, now);
    const SampleIndex start = from * frame_samples;
    const auto ssrc = recover_ ? std::optional(origin_.ssrc) : std::nullopt;
    return {Status::ok,
            {{"Range", rtsp::write(rtsp::Range{start, std::max(start, track_->facts.samples)})},
             {"RTP-Info", rtsp::write(rtsp::RtpInfo{stream_url_, origin_.sequence, origin_.timestamp, ssrc})}}};
}

void Session::start_sender(FrameIndex from, Instant now) {
    if (sender_ && recover_) {
        origin_ = random_origin(settings_.seed++);  // So that no packet of the last stream can pass for one of this.
    } else if (sender_) {
        // A stock player follows one source, whose clock runs on through a pause (RFC 2326, appendix B).
        const FrameIndex sent = sender_->next_frame() - first_frame_;
        origin_.sequence = origin_.sequence + sent;
        origin_.timestamp =
            origin_.timestamp + std::max<FrameIndex>(sent, (now - started_) / frame_duration) * frame_samples;
    }
    sent_earlier_ = sender_ ? sent_earlier_ + sender_->sent() : rtsp::SentBytes();
    const rtsp::Recover recover = recover_.value_or(rtsp::Recover());
    const auto since_opened = std::chrono::duration_cast<std::chrono::system_clock::duration>(now - opened_);
    sender_.emplace(
        *track_, origin_, now, settings_.wall_time + since_opened,
        SenderSettings{
            .first_frame = from, .retransmission = recover.retransmission, .redundancy = recover.redundancy});
    first_frame_ = from;
    started_ = now;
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
    if (!sender_) {
        return {Status::not_valid_in_this_state};
    }
    const ByteView part = sender_->send_part(*number);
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
    track_ = nullptr;
    return response;
}

void Session::receive(Datagram datagram, std::uint16_t source_port, Instant now) {
    ReturnPort& port = datagram.channel == Channel::rtp ? rtp_port_ : rtcp_port_;
    if (track_ != nullptr && !is_interleaved() && port.admits(datagram.bytes, source_port)) {
        receive_report(datagram.bytes, now);
    }
}

void Session::receive_interleaved(ByteView packet, Instant now) {
    if (track_ != nullptr && is_interleaved()) {
        receive_report(packet, now);
    }
}

void Session::receive_report(ByteView report, Instant now) {
    if (sender_ && playing_ ? sender_->receive(report, now) : rtcp::parse(report).has_value()) {
        last_heard_ = now;
    }
}

std::optional<Datagram> Session::poll(Instant now) {
    return sender_ && playing_ && !is_interleaved() ? sender_->poll(now) : std::nullopt;
}

void Session::poll_interleaved(Instant now, std::string& out) {
    while (sender_ && playing_ && channels_ && out.size() < max_batch_bytes) {
        const auto packet = sender_->poll(now);
        if (!packet) {
            return;
        }
        rtsp::write_interleaved(packet->channel == Channel::rtp ? channels_->rtp : channels_->rtcp, packet->bytes, out);
    }
}

std::uint16_t Session::client_port(Channel channel) const {
    return (channel == Channel::rtp ? rtp_port_ : rtcp_port_).port();
}

Instant Session::deadline() const {
    return std::min(expiry(), sender_ && playing_ ? sender_->deadline() : never);
}

void Session::stop(Instant now) {
    if (sender_) {
        sender_->stop(now);
    }
}

const Catalogue::Entry* Session::entry_at(const std::string& url) const {
    const auto parsed = rtsp::parse_url(url);
    if (!parsed) {
        return nullptr;
    }
    std::string_view path = parsed->path;
    const Catalogue::Entry* entry = catalogue_.find(rtsp::percent_decode(take_until(path, '/')));
    return entry != nullptr && (path.empty() || path == describe_stream(entry->track).control) ? entry : nullptr;
}

Instant Session::expiry() const {
    return last_heard_ + grace + (track_ != nullptr ? timeout : std::chrono::seconds(0));
}

}  // namespace ghostnote
