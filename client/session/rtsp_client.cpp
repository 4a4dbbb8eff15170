#include "client/session/rtsp_client.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/format.h>

#include "common/base/scan.hpp"

namespace ghostnote {
namespace {

using rtsp::Response;
using rtsp::Status;

// The waits between attempts to reconnect double from the first to the longest.
constexpr std::chrono::milliseconds first_backoff{100};
constexpr std::chrono::milliseconds longest_backoff{2'000};

/// A keep-alive is sent this often in the server's time-out, so that one that is slow to arrive does no harm.
constexpr int keep_alives_per_timeout = 3;

std::string_view field(const Response& response, std::string_view name) {
    return rtsp::find(response.fields, name).value_or("");
}

std::string refusal(Status status, std::string_view method) {
    const std::string code = fmt::format("{} {}", static_cast<int>(status), rtsp::reason(status));
    switch (status) {
    case Status::not_found:
        return fmt::format("the server has no such stream ({})", code);
    case Status::unauthorized:
        return fmt::format("the server needs its token: end the URL with ?token=SECRET ({})", code);
    case Status::unavailable:
        return fmt::format("the server is full ({})", code);
    default:
        return fmt::format("the server refused {} ({})", method, trim(code));
    }
}

std::string resolve_control(std::string_view base, std::string_view control) {
    if (control.empty() || control == "*") {
        return std::string(base);
    }
    return rtsp::parse_url(control) ? std::string(control)
                                    : fmt::format("{}{}{}", base, base.ends_with('/') ? "" : "/", control);
}

bool is_same_track(const sdp::Description& a, const sdp::Description& b) {
    return a.checksum == b.checksum && a.samples == b.samples && a.channels == b.channels && a.pre_skip == b.pre_skip &&
           a.live == b.live;
}

}  // namespace

RtspClient::RtspClient(rtsp::Url url, const TimeLimits& limits, rtsp::Recover recover, bool interleaved, Instant now)
    : url_(rtsp::write(url)),
      tls_(url.tls),
      limits_(limits),
      recover_(recover),
      always_interleaved_(interleaved),
      interleaved_(interleaved),
      backoff_(first_backoff) {
    server_ = std::move(url.authority);
    connect(now);
}

bool RtspClient::connected(rtsp::PortPair ports, Instant now) {
    if (!std::exchange(attempt_is_open_, false)) {
        return false;
    }
    if (connection_task_) {
        return true;  // It has just given up on this attempt, and a task says so.
    }
    connection_.transport.client_ports = ports;
    send({Purpose::describe}, {"DESCRIBE", url_, {{"Accept", std::string(sdp::content_type)}}});
    await(Phase::describing, now);
    return true;
}

void RtspClient::disconnected(std::string_view cause, Instant now) {
    attempt_is_open_ = false;
    if (connection_task_) {
        return;  // That connection has been given up already.
    }
    persists_&& phase_ > Phase::closed&& phase_ < Phase::leaving ? begin_outage(cause, now)
                                                                 : drop_connection(cause, now);
}

void RtspClient::drop_connection(std::string_view cause, Instant now) {
    if (phase_ == Phase::closed || has_ended()) {
        return;
    }
    // A stream that is paused before it has begun has asked for nothing yet, so it has not been refused.
    if (phase_ == Phase::leaving || (!has_streamed_ && (wants_stream_ || !description_))) {
        end(phase_ == Phase::leaving ? std::nullopt : std::optional<std::string>(cause));
        return;
    }
    begin_outage(cause, now);
}

void RtspClient::begin_outage(std::string_view cause, Instant now) {
    close_and_wait(cause, now);
    if (wants_stream_ && give_up_at_ == never) {
        outage_ = cause;
        give_up_at_ = now + limits_.reconnect;
    }
}

void RtspClient::close_and_wait(std::string_view cause, Instant now) {
    connection_task_ = NetworkTask::Kind::disconnect;
    phase_ = Phase::closed;
    phase_ends_ = now + next_backoff();
    last_cause_ = cause;
}

void RtspClient::disconnect() {
    pause();
    outage_.reset();
    if (phase_ > Phase::closed && !has_ended()) {
        connection_task_ = NetworkTask::Kind::disconnect;
        phase_ = Phase::closed;
    }
    phase_ends_ = has_ended() ? never : Instant::min();
}

void RtspClient::network_changed(Instant now) {
    if (phase_ >= Phase::leaving) {
        return;
    }
    if (has_streamed_) {
        drop_connection("the network has changed", now);
    } else {
        close_and_wait("the network has changed", now);
    }
    interleaved_ = always_interleaved_;
    backoff_ = first_backoff;
    phase_ends_ = now;
}

void RtspClient::start() {
    wants_stream_ = true;
    needs_new_stream_ = true;
}

void RtspClient::pause() {
    wants_stream_ = false;
    give_up_at_ = never;
}

void RtspClient::fall_back(Instant now) {
    interleaved_ = true;
    give_up_at_ = never;
    connect(now);
}

void RtspClient::note_audio() {
    outage_.reset();
    give_up_at_ = never;
    backoff_ = first_backoff;
    backoff_random_ = Random(static_cast<std::uint64_t>(connection_.stream.origin.ssrc));
}

void RtspClient::leave(Instant now) {
    if (is_set_up()) {
        send({Purpose::teardown}, {"TEARDOWN", url_});
        phase_ = Phase::leaving;
        phase_ends_ = now + std::min(limits_.answer, limits_.teardown);
        give_up_at_ = never;
    } else if (phase_ < Phase::leaving) {
        end(std::nullopt);
    }
}

// Requests

void RtspClient::advance(const Start& from, Instant now) {
    check_limits(now);
    make_request(from, now);
}

/// A server that has described the stream again is given the time to finish, even past the limit for reconnecting.
void RtspClient::check_limits(Instant now) {
    if (phase_ > Phase::closed && now >= phase_ends_) {
        const std::string cause = describe_time_out();
        const bool tries_again = !has_streamed_ && phase_ != Phase::leaving && ++slow_attempts_ < first_attempts &&
                                 slow_attempts_ * limits_.answer < limits_.reconnect;
        if (persists_ && phase_ != Phase::leaving) {
            begin_outage(cause, now);
        } else {
            tries_again ? close_and_wait(cause, now) : drop_connection(cause, now);
        }
    }
    if (phase_ <= Phase::describing && now >= give_up_at_) {
        end(fmt::format("the server went away, and was not back in {:g} s ({})", Seconds(limits_.reconnect).count(),
                        last_cause_));
    }
}

std::string RtspClient::describe_time_out() const {
    const double seconds = Seconds(limits_.answer).count();
    if (phase_ == Phase::connecting) {
        return fmt::format("cannot connect: no answer in {:g} s", seconds);
    }
    return connection_.awaits_handshake
               ? fmt::format("the server did not finish the TLS handshake in {:g} s: perhaps it does not speak TLS",
                             seconds)
               : fmt::format("the server did not answer in {:g} s", seconds);
}

void RtspClient::make_request(const Start& from, Instant now) {
    if (phase_ == Phase::closed && wants_connection() && now >= phase_ends_) {
        connect(now);
    } else if (phase_ == Phase::described && wants_stream_) {
        if (interleaved_) {
            connection_.transport = {.interleaved = rtsp::ChannelPair()};
        }
        connection_.transport.srtp = wants_srtp();
        const std::string recover = rtsp::write(wanted_recovery());
        send({Purpose::setup},
             {"SETUP",
              connection_.stream_url,
              {{"Transport", rtsp::write(connection_.transport)}, {std::string(rtsp::recover_field), recover}}});
        await(Phase::setting_up, now);
    } else if (phase_ == Phase::ready && wants_stream_) {
        needs_new_stream_ = false;
        connection_.stream.first_frame = from.frame;
        const rtsp::Range range{connection_.stream.description.live ? std::nullopt
                                                                    : std::optional(from.frame * frame_samples)};
        rtsp::Request request{"PLAY", url_, {{"Range", rtsp::write(range)}}};
        if (from.resume) {
            request.fields.emplace_back(rtsp::resume_field, rtsp::write(*from.resume));
        }
        send({Purpose::play}, std::move(request));
        connection_.next_keep_alive = now + keep_alive_interval();
        await(Phase::starting, now);
    } else if (phase_ == Phase::streaming && !is_streaming()) {
        send({Purpose::pause}, {"PAUSE", url_});
        await(Phase::pausing, now);
    } else if (is_set_up() && now >= connection_.next_keep_alive) {
        send({Purpose::keep_alive}, {"GET_PARAMETER", url_});
        connection_.next_keep_alive = now + keep_alive_interval();
    }
}

/// Nothing is lost inside the connection, so there is nothing to recover there. A reserve is still of use.
rtsp::Recover RtspClient::wanted_recovery() const {
    rtsp::Recover recover = interleaved_ && recover_.reserve_frames == 0 ? rtsp::Recover() : recover_;
    recover.redundancy = recover.redundancy && !interleaved_;
    recover.coded_parities = recover.coded_parities && recover.redundancy;
    return recover;
}

std::chrono::milliseconds RtspClient::keep_alive_interval() const {
    return std::chrono::milliseconds(connection_.session.timeout) / keep_alives_per_timeout;
}

void RtspClient::request_part(std::size_t number) {
    send({Purpose::part, number},
         {"GET_PARAMETER", url_, {{"Content-Type", "text/parameters"}}, rtsp::write_part_request(number)});
}

void RtspClient::send(Pending pending, rtsp::Request request) {
    pending.number = ++connection_.requests;
    request.fields.emplace(request.fields.begin(), "CSeq", std::to_string(pending.number));
    if (!connection_.session.id.empty()) {
        request.fields.emplace_back("Session", connection_.session.id);
    }
    connection_.pending.push_back(pending);
    connection_.output += rtsp::write(request);
}

void RtspClient::send_interleaved(ByteView report) {
    rtsp::write_interleaved(transport().interleaved.value_or(rtsp::ChannelPair()).rtcp, report, connection_.output);
}

Instant RtspClient::deadline() const {
    const bool request_is_due = phase_ == Phase::streaming
                                    ? !is_streaming()
                                    : wants_stream_ && (phase_ == Phase::described || phase_ == Phase::ready);
    if (request_is_due) {
        return Instant::min();
    }
    return std::min({phase_ != Phase::closed || wants_connection() ? phase_ends_ : never,
                     phase_ <= Phase::describing ? give_up_at_ : never,
                     is_set_up() ? connection_.next_keep_alive : never});
}

std::optional<NetworkTask> RtspClient::next_task() {
    if (const auto change = std::exchange(connection_task_, std::nullopt)) {
        connection_.output.clear();
        attempt_is_open_ = change == NetworkTask::Kind::connect;
        return change == NetworkTask::Kind::connect
                   ? NetworkTask{.kind = *change, .host = server_.host.c_str(), .port = server_.port, .tls = tls_}
                   : NetworkTask{*change};
    }
    if (connection_.output.empty()) {
        return std::nullopt;
    }
    written_ = connection_.output;
    connection_.output.clear();
    return NetworkTask{.kind = NetworkTask::Kind::write, .bytes = bytes_of(written_)};
}

// Answers

void RtspClient::receive_bytes(std::string_view bytes) {
    if (phase_ > Phase::connecting && !has_ended()) {
        connection_.parser.feed(bytes);
    }
}

std::optional<RtspClient::Event> RtspClient::next_event(const rtsp::PacketSink& on_packet, Instant now) {
    while (phase_ > Phase::connecting && !has_ended()) {
        std::optional<Response> response = connection_.parser.next(on_packet);
        if (!response) {
            if (const std::string& error = connection_.parser.error(); !error.empty()) {
                drop_connection(error, now);
            }
            break;
        }
        if (auto event = read_answer(std::move(*response), now)) {
            return event;
        }
    }
    return std::nullopt;
}

std::optional<RtspClient::Event> RtspClient::read_answer(Response response, Instant now) {
    // An answer with no number, such as a refusal of the whole connection, is to the oldest request.
    std::vector<Pending>& pending = connection_.pending;
    const auto number = parse_integer<int>(field(response, "CSeq"));
    const auto found = number ? std::ranges::find(pending, *number, &Pending::number) : pending.begin();
    if (found == pending.end()) {
        return std::nullopt;
    }
    const Pending request = *found;
    pending.erase(found);

    const bool ok = response.status == Status::ok;
    if (request.purpose <= Purpose::play) {
        auto& quickest = connection_.stream.round_trip;
        quickest = std::min(quickest.value_or(Instant::duration::max()), now - phase_began_);
    }
    if (request.purpose == Purpose::part && connection_.stream.has_reserve() && is_set_up()) {
        // So the keep-alives do not wake a phone's radio between the bursts.
        connection_.next_keep_alive = now + keep_alive_interval();
    }
    if (request.purpose == Purpose::teardown) {
        connection_.sent = rtsp::parse_sent_bytes(field(response, rtsp::sent_field));
        end(std::nullopt);
    } else if (request.purpose == Purpose::keep_alive || phase_ == Phase::leaving) {
        return std::nullopt;
    } else if (request.purpose == Purpose::part) {
        return Event{Event::Kind::part, request.part, ok ? std::move(response.body) : std::string()};
    } else if (!ok) {
        constexpr std::array methods{"DESCRIBE", "SETUP", "PLAY", "PAUSE"};
        drop_connection(refusal(response.status, methods[static_cast<std::size_t>(request.purpose)]), now);
    } else if (request.purpose == Purpose::describe) {
        read_description(response, now);
    } else if (request.purpose == Purpose::setup) {
        read_setup(response, now);
    } else if (request.purpose == Purpose::play) {
        read_play(response, now);
        return is_streaming() ? std::optional(Event()) : std::nullopt;
    } else {
        enter(Phase::ready);
    }
    return std::nullopt;
}

void RtspClient::read_description(const Response& response, Instant now) {
    const auto description = sdp::parse(response.body);
    if (!description) {
        drop_connection("the stream is not Opus audio", now);
    } else if (description_ && description->checksum == description_->checksum &&
               description->samples < description_->samples && description->samples) {
        end(fmt::format("the server's file is shorter than it said, and ends at {:.1f} s",
                        Seconds(rtp::Samples(*description->samples)).count()));
    } else if (description_ && !is_same_track(*description_, *description)) {
        end("the server came back with other audio under this name");
    } else {
        description_ = connection_.stream.description = *description;
        connection_.stream_url =
            resolve_control(rtsp::find(response.fields, "Content-Base").value_or(url_), description->control);
        enter(Phase::described);
    }
}

void RtspClient::read_setup(const Response& response, Instant now) {
    const auto session = rtsp::parse_session(field(response, "Session"));
    auto transport = rtsp::parse_transport(field(response, "Transport"));
    if (!session || !transport || !transport->ssrc || transport->interleaved.has_value() != interleaved_ ||
        (transport->srtp && !wants_srtp())) {
        drop_connection("the answer to SETUP lacks a session, an SSRC, or the transport that was asked for", now);
        return;
    }
    if (wants_srtp()) {
        connection_.keys = transport->srtp ? rtsp::parse_keys(field(response, rtsp::keys_field)) : std::nullopt;
        if (!connection_.keys) {
            drop_connection("the answer to SETUP lacks SRTP or its keys, and the audio is not to come unencrypted",
                            now);
            return;
        }
    }
    transport->client_ports = connection_.transport.client_ports;
    connection_.session = *session;
    connection_.next_keep_alive = now + keep_alive_interval();
    connection_.stream.origin.ssrc = *transport->ssrc;
    connection_.transport = std::move(*transport);
    rtsp::Recover& granted = connection_.stream.granted = rtsp::parse_recover(field(response, rtsp::recover_field));
    granted.reserve_frames = std::min(granted.reserve_frames, recover_.reserve_frames);
    enter(Phase::ready);
}

void RtspClient::read_play(const Response& response, Instant now) {
    const auto info = rtsp::parse_rtp_info(field(response, "RTP-Info"));
    if (!info) {
        drop_connection("the answer to PLAY does not say where the stream starts", now);
        return;
    }
    Stream& stream = connection_.stream;
    stream.origin = {info->ssrc.value_or(stream.origin.ssrc), info->sequence, info->timestamp};
    if (stream.description.live) {
        stream.first_frame = parse_integer<FrameIndex>(field(response, rtsp::frame_field)).value_or(-1);
        if (stream.first_frame < 0 || stream.first_frame > sdp::endless_samples / frame_samples / 2) {
            drop_connection("the answer to PLAY does not say which frame the radio has reached", now);
            return;
        }
    }
    has_streamed_ = true;
    enter(Phase::streaming);
}

// Phases

void RtspClient::connect(Instant now) {
    connection_task_ = NetworkTask::Kind::connect;
    connection_ = {};
    await(Phase::connecting, now);
}

void RtspClient::await(Phase phase, Instant now) {
    phase_ = phase;
    phase_began_ = now;
    phase_ends_ = now + limits_.answer;
}

void RtspClient::enter(Phase phase) {
    phase_ = phase;
    phase_ends_ = never;
}

void RtspClient::end(std::optional<std::string> failure) {
    failure_ = std::move(failure);
    connection_task_ = NetworkTask::Kind::disconnect;
    enter(Phase::ended);
}

/// Each wait is cut by up to half at random, so that the listeners of one server do not all come back together.
std::chrono::milliseconds RtspClient::next_backoff() {
    const auto wait = backoff_ - std::chrono::milliseconds(backoff_random_.below(backoff_.count() / 2));
    backoff_ = std::min(2 * backoff_, longest_backoff);
    return wait;
}

}  // namespace ghostnote
