#include "client/session/dialogue.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote {
namespace {

using rtsp::Response;
using rtsp::Status;

std::string_view field(const Response& response, std::string_view name) {
    return rtsp::find(response.fields, name).value_or("");
}

void expect_ok(const Response& response, std::string_view method) {
    const std::string status = fmt::format("{} {}", static_cast<int>(response.status), rtsp::reason(response.status));
    switch (response.status) {
    case Status::ok:
        return;
    case Status::not_found:
        throw Error("the server has no such stream ({})", status);
    case Status::unauthorized:
        throw Error("the server needs its token: end the URL with ?token=SECRET ({})", status);
    case Status::unavailable:
        throw Error("the server is full ({})", status);
    default:
        throw Error("the server refused {} ({})", method, trim(status));
    }
}

std::string resolve(std::string_view base, std::string_view control) {
    if (control.empty() || control == "*") {
        return std::string(base);
    }
    return rtsp::parse_url(control) ? std::string(control)
                                    : fmt::format("{}{}{}", base, base.ends_with('/') ? "" : "/", control);
}

}  // namespace

Dialogue::Dialogue(const rtsp::Url& url) : url_(rtsp::write(url)) {}

void Dialogue::describe() {
    send({Kind::describe}, {"DESCRIBE", url_, {{"Accept", std::string(sdp::content_type)}}});
}

void Dialogue::setup(const rtsp::Transport& transport, rtsp::Recover recover) {
    transport_ = transport;
    send({Kind::setup},
         {"SETUP",
          stream_url_,
          {{"Transport", rtsp::write(transport)}, {std::string(rtsp::recover_field), rtsp::write(recover)}}});
}

void Dialogue::play(FrameIndex from) {
    stream_.first_frame = from;
    const rtsp::Range range{stream_.description.live ? std::nullopt : std::optional(from * frame_samples)};
    send({Kind::play}, {"PLAY", url_, {{"Range", rtsp::write(range)}}});
}

void Dialogue::pause() {
    send({Kind::pause}, {"PAUSE", url_});
}

void Dialogue::request_part(std::size_t number) {
    send({Kind::part, number},
         {"GET_PARAMETER", url_, {{"Content-Type", "text/parameters"}}, rtsp::write_part_request(number)});
}

void Dialogue::keep_alive() {
    send({Kind::keep_alive}, {"GET_PARAMETER", url_});
}

void Dialogue::teardown() {
    send({Kind::teardown}, {"TEARDOWN", url_});
}

void Dialogue::send_report(ByteView report) {
    rtsp::write_interleaved(transport_.interleaved.value_or(rtsp::ChannelPair()).rtcp, report, output_);
}

bool Dialogue::awaits_answer() const {
    return std::ranges::any_of(pending_, [](const Pending& pending) {
        return pending.kind != Kind::part && pending.kind != Kind::keep_alive;
    });
}

void Dialogue::send(Pending pending, rtsp::Request request) {
    pending.number = ++requests_;
    request.fields.emplace(request.fields.begin(), "CSeq", std::to_string(pending.number));
    if (!session_.id.empty()) {
        request.fields.emplace_back("Session", session_.id);
    }
    pending_.push_back(pending);
    output_ += rtsp::write(request);
}

std::string Dialogue::take_output() {
    return std::exchange(output_, {});
}

void Dialogue::feed(std::string_view bytes, const rtsp::PacketSink& on_packet) {
    parser_.feed(bytes);
    while (const auto response = parser_.next(on_packet)) {
        read_answer(*response);
    }
}

void Dialogue::read_answer(const Response& response) {
    // An answer with no number, such as a refusal of the whole connection, is to the oldest request.
    const auto number = parse_integer<int>(field(response, "CSeq"));
    const auto asked = number ? std::ranges::find(pending_, *number, &Pending::number) : pending_.begin();
    if (asked == pending_.end()) {
        return;
    }
    const Pending pending = *asked;
    pending_.erase(asked);
    if (pending.kind == Kind::describe) {
        read_description(response);
    } else if (pending.kind == Kind::setup) {
        read_setup(response);
    } else if (pending.kind == Kind::play) {
        read_play(response);
    } else if (pending.kind == Kind::pause) {
        expect_ok(response, "PAUSE");
    } else if (pending.kind == Kind::part) {
        const bool given = response.status == Status::ok;
        parts_.push_back({pending.part, given ? Bytes(response.body.begin(), response.body.end()) : Bytes()});
    } else if (pending.kind == Kind::teardown) {
        sent_ = rtsp::parse_sent_bytes(field(response, rtsp::sent_field));
    }
}

void Dialogue::read_description(const Response& response) {
    expect_ok(response, "DESCRIBE");
    const auto description = sdp::parse(response.body);
    if (!description) {
        throw Error("the stream is not Opus audio");
    }
    stream_.description = *description;
    stream_url_ = resolve(rtsp::find(response.fields, "Content-Base").value_or(url_), description->control);
}

void Dialogue::read_setup(const Response& response) {
    expect_ok(response, "SETUP");
    const auto session = rtsp::parse_session(field(response, "Session"));
    const auto transport = rtsp::parse_transport(field(response, "Transport"));
    if (!session || !transport || !transport->ssrc ||
        transport->interleaved.has_value() != transport_.interleaved.has_value()) {
        throw Error("the answer to SETUP lacks a session, an SSRC, or the transport that was asked for");
    }
    session_ = *session;
    transport_ = {transport_.client_ports, transport->server_ports, transport->ssrc, transport->interleaved,
                  transport->source};
    stream_.origin.ssrc = *transport->ssrc;
}

void Dialogue::read_play(const Response& response) {
    expect_ok(response, "PLAY");
    const auto info = rtsp::parse_rtp_info(field(response, "RTP-Info"));
    if (!info) {
        throw Error("the answer to PLAY does not say where the stream starts");
    }
    stream_.origin = {info->ssrc.value_or(stream_.origin.ssrc), info->sequence, info->timestamp};
    if (stream_.description.live) {
        stream_.first_frame = parse_integer<FrameIndex>(field(response, rtsp::frame_field)).value_or(-1);
        if (stream_.first_frame < 0 || stream_.first_frame > sdp::endless_samples / frame_samples / 2) {
            throw Error("the answer to PLAY does not say which frame the radio has reached");
        }
    }
}

std::chrono::milliseconds Dialogue::keep_alive_interval() const {
    return std::chrono::milliseconds(session_.timeout) / 3;
}

std::optional<Dialogue::Part> Dialogue::take_part() {
    if (parts_.empty()) {
        return std::nullopt;
    }
    Part part = std::move(parts_.front());
    parts_.pop_front();
    return part;
}

}  // namespace ghostnote
