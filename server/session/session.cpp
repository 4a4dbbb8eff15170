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
    const bool needs_session = request.method == "PLAY" || request.method == "TEARDOWN";
    if (session ? track_ == nullptr || session->id != settings_.id : needs_session) {
        return {Status::session_not_found};
    }
    if (request.method == "OPTIONS") {
        return {Status::ok, {{"Public", "OPTIONS, DESCRIBE, SETUP, PLAY, GET_PARAMETER, TEARDOWN"}}};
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
    if (request.method == "GET_PARAMETER") {
        return get_parameter(request);
    }
    return request.method == "TEARDOWN" ? teardown() : Response{Status::not_implemented};
}

Response Session::describe(const Request& request) const {
    const Track* track = track_at(request.url);
    if (track == nullptr) {
        return {Status::not_found};
    }
    return {Status::ok,
            {{"Content-Type", std::string(sdp::content_type)},
             {"Content-Base", request.url.ends_with('/') ? request.url : request.url + '/'}},
            sdp::write(describe_stream(*track), settings_.server_address)};
}

Response Session::setup(const Request& request) {
    const Track* track = track_at(request.url);
    auto transport = rtsp::parse_transport(rtsp::find(request.fields, "Transport").value_or(""));
    if (track == nullptr) {
        return {Status::not_found};
    }
    if (sender_) {
        return {Status::not_valid_in_this_state};
    }
    if (!transport) {
        return {Status::unsupported_transport};
    }
    track_ = track;
    stream_url_ = request.url;
    client_ports_ = transport->client_ports;
    origin_ = random_origin(settings_.seed++);
    transport->server_ports = settings_.server_ports;
    transport->ssrc = origin_.ssrc;
    return {Status::ok, {{"Transport", rtsp::write(*transport)}}};
}

Response Session::play(const Request& request, Instant now) {
    if (sender_) {
        return {Status::not_valid_in_this_state};
    }
    const auto range = rtsp::parse_range(rtsp::find(request.fields, "Range").value_or("npt=0-"));
    if (!range || range->start != 0) {
        return {Status::invalid_range};
    }
    const auto since_opened = std::chrono::duration_cast<std::chrono::system_clock::duration>(now - opened_);
    sender_.emplace(*track_, origin_, now, settings_.wall_time + since_opened);
    return {Status::ok,
            {{"Range", rtsp::write(rtsp::Range{.end = track_->facts.samples})},
             {"RTP-Info", rtsp::write(rtsp::RtpInfo{stream_url_, origin_.sequence, origin_.timestamp})}}};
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
    if (sender_ && sender_->sent().header > 0) {
        response.fields.emplace_back(rtsp::sent_field, rtsp::write(sender_->sent()));
    }
    sender_.reset();
    track_ = nullptr;
    return response;
}

void Session::receive(ByteView datagram, Instant now) {
    if (track_ != nullptr && rtcp::parse(datagram)) {
        last_heard_ = now;
    }
}

std::optional<Datagram> Session::poll(Instant now) {
    return sender_ ? sender_->poll(now) : std::nullopt;
}

std::uint16_t Session::client_port(Channel channel) const {
    return channel == Channel::rtp ? client_ports_.rtp : client_ports_.rtcp;
}

Instant Session::deadline() const {
    return std::min(expiry(), sender_ ? sender_->deadline() : never);
}

void Session::stop(Instant now) {
    if (sender_) {
        sender_->stop(now);
    }
}

const Track* Session::track_at(const std::string& url) const {
    const auto parsed = rtsp::parse_url(url);
    if (!parsed) {
        return nullptr;
    }
    std::string_view path = parsed->path;
    const Track* track = catalogue_.find(rtsp::percent_decode(take_until(path, '/')));
    return track != nullptr && (path.empty() || path == describe_stream(*track).control) ? track : nullptr;
}

Instant Session::expiry() const {
    return last_heard_ + grace + (track_ != nullptr ? timeout : std::chrono::seconds(0));
}

}  // namespace ghostnote
