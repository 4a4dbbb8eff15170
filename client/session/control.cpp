#include "client/session/control.hpp"

#include <algorithm>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

/// The music is over by then, and closing the connection ends the session just as well.
constexpr std::chrono::milliseconds teardown_limit{2'000};

bool is_same_track(const sdp::Description& a, const sdp::Description& b) {
    return a.checksum == b.checksum && a.samples == b.samples && a.channels == b.channels && a.pre_skip == b.pre_skip &&
           a.live == b.live;
}

}  // namespace

Control::Control(rtsp::Url url, const ClientSettings& settings, Instant now)
    : url_(std::move(url)),
      answer_limit_(settings.answer_limit),
      reconnect_limit_(settings.reconnect_limit),
      recovery_(settings.receiver.recovery),
      interleaved_(settings.interleaved),
      dialogue_(url_) {
    connect(now);
}

void Control::connected(rtsp::PortPair ports, Instant now) {
    ports_ = ports;
    dialogue_.describe();
    await(Phase::describing, now);
}

void Control::feed(std::string_view bytes, const rtsp::PacketSink& on_packet, Instant now) {
    if (phase_ <= Phase::connecting || ended()) {
        return;
    }
    try {
        dialogue_.feed(bytes, on_packet);
    } catch (const Error& error) {
        lose(error.what(), now);
    }
}

void Control::lose(std::string_view cause, Instant now) {
    if (phase_ == Phase::closed || ended()) {
        return;
    }
    // A stream that is paused before it has begun has asked for nothing yet, so it has not been refused.
    if (phase_ == Phase::leaving || (!has_streamed_ && (wanted_ || !description_))) {
        end(phase_ == Phase::leaving ? std::nullopt : std::optional<std::string>(cause));
        return;
    }
    order_ = Order::close;
    enter(Phase::closed);
    last_cause_ = cause;
    phase_ends_ = now + backoff_.next();
    if (wanted_ && give_up_at_ == never) {
        outage_ = cause;
        give_up_at_ = now + reconnect_limit_;
    }
}

void Control::start() {
    wanted_ = true;
    stale_ = true;
}

void Control::pause() {
    wanted_ = false;
    give_up_at_ = never;
}

void Control::fall_back(Instant now) {
    interleaved_ = true;
    give_up_at_ = never;
    connect(now);
}

void Control::confirm() {
    outage_.reset();
    give_up_at_ = never;
    backoff_ = Backoff(static_cast<std::uint64_t>(dialogue_.stream().origin.ssrc));
}

void Control::leave(Instant now) {
    if (is_set_up()) {
        dialogue_.teardown();
        phase_ = Phase::leaving;
        phase_ends_ = now + std::min(answer_limit_, teardown_limit);
        give_up_at_ = never;
    } else if (phase_ < Phase::leaving) {
        end(std::nullopt);
    }
}

std::optional<Stream> Control::advance(FrameIndex from, Instant now) {
    std::optional<Stream> begun = dialogue_.awaits_answer() ? std::nullopt : take_answer();
    check_limits(now);
    make_request(from, now);
    return begun;
}

std::optional<Stream> Control::take_answer() {
    if (phase_ == Phase::describing) {
        accept_description();
    } else if (phase_ == Phase::setting_up || phase_ == Phase::pausing) {
        enter(Phase::ready);
    } else if (phase_ == Phase::leaving) {
        end(std::nullopt);
    } else if (phase_ == Phase::starting) {
        enter(Phase::streaming);
        has_streamed_ = true;
        return is_streaming() ? std::optional(dialogue_.stream()) : std::nullopt;
    }
    return std::nullopt;
}

void Control::accept_description() {
    const sdp::Description& description = dialogue_.stream().description;
    if (description_ && !is_same_track(*description_, description)) {
        end("the server came back with other audio under this name");
        return;
    }
    description_ = description;
    enter(Phase::described);
}

/// A server that has begun to answer is given the time to finish.
void Control::check_limits(Instant now) {
    const auto seconds = [](std::chrono::duration<double> time) { return time.count(); };
    if (phase_ > Phase::closed && now >= phase_ends_) {
        const auto cause = phase_ == Phase::connecting ? "cannot connect: no answer" : "the server did not answer";
        lose(fmt::format("{} in {:g} s", cause, seconds(answer_limit_)), now);
    }
    if (phase_ <= Phase::describing && now >= give_up_at_) {
        end(fmt::format("the server went away, and was not back in {:g} s ({})", seconds(reconnect_limit_),
                        last_cause_));
    }
}

void Control::make_request(FrameIndex from, Instant now) {
    if (phase_ == Phase::closed && wanted_ && now >= phase_ends_) {
        connect(now);
    } else if (phase_ == Phase::described && wanted_) {
        // Nothing is lost inside the connection, so there is nothing to recover.
        const Recovery recovery = interleaved_ ? Recovery::none : recovery_;
        dialogue_.setup(interleaved_ ? rtsp::Transport{.interleaved = rtsp::ChannelPair()} : rtsp::Transport{ports_},
                        {wants_retransmission(recovery), wants_redundancy(recovery)});
        await(Phase::setting_up, now);
    } else if (phase_ == Phase::ready && wanted_) {
        stale_ = false;
        dialogue_.play(from);
        next_keep_alive_ = now + dialogue_.keep_alive_interval();
        await(Phase::starting, now);
    } else if (phase_ == Phase::streaming && !is_streaming()) {
        dialogue_.pause();
        await(Phase::pausing, now);
    } else if (is_set_up() && now >= next_keep_alive_) {
        dialogue_.keep_alive();
        next_keep_alive_ = now + dialogue_.keep_alive_interval();
    }
}

Instant Control::deadline() const {
    if (phase_ == Phase::streaming ? !is_streaming()
                                   : wanted_ && (phase_ == Phase::described || phase_ == Phase::ready)) {
        return Instant::min();  // A request is due.
    }
    return std::min({phase_ != Phase::closed || wanted_ ? phase_ends_ : never,
                     phase_ <= Phase::describing ? give_up_at_ : never, is_set_up() ? next_keep_alive_ : never});
}

void Control::connect(Instant now) {
    order_ = Order::connect;
    dialogue_ = Dialogue(url_);
    await(Phase::connecting, now);
}

void Control::await(Phase phase, Instant now) {
    phase_ = phase;
    phase_ends_ = now + answer_limit_;
}

void Control::enter(Phase phase) {
    phase_ = phase;
    phase_ends_ = never;
}

void Control::end(std::optional<std::string> failure) {
    failure_ = std::move(failure);
    order_ = Order::close;
    enter(Phase::ended);
}

}  // namespace ghostnote
