#include "client/api/guest.hpp"

#include <algorithm>
#include <utility>

#include "client/playout/feed.hpp"

namespace ghostnote::api {

Guest::Guest(const rtsp::Url& url, ClientSettings settings, Desk& desk, Instant now)
    : server_(url.authority),
      name_(rtsp::write(server_) + ": "),
      settings_(std::move(settings)),
      desk_(desk),
      now_(now),
      control_(url, settings_, now) {}

bool Guest::connected(rtsp::PortPair ports) {
    if (line_ != Line::connecting) {
        return false;
    }
    line_ = Line::connected;
    if (control_.is_connecting()) {  // Otherwise it has given up on this attempt, and a task says so.
        control_.connected(ports, now_);
    }
    return true;
}

void Guest::disconnected(std::string_view cause) {
    if (std::exchange(line_, Line::closed) != Line::closed) {
        control_.lose(cause, now_);
    }
}

void Guest::feed(std::string_view bytes) {
    if (player_) {
        player_->feed(bytes, now_);
    } else {
        control_.feed(bytes, {}, now_);
    }
}

void Guest::receive(ByteView datagram) {
    if (player_) {
        player_->receive(datagram, now_);
    }
}

Instant Guest::advance() {
    try {
        const Instant deadline = desk_.is_over() ? never : play();
        if (!desk_.is_over()) {
            return deadline;
        }
    } catch (...) {
        desk_.fail(name_);
    }
    control_.leave(now_);
    control_.advance(0, now_);
    return control_.deadline();
}

Instant Guest::play() {
    if (!player_) {
        control_.advance(0, now_);
        if (const auto& failure = control_.failure()) {
            throw Error("{}", *failure);
        }
        const auto& description = control_.description();
        if (!description) {
            return control_.deadline();
        }
        desk_.begin(*description);
        settings_.receiver.on_demand = desk_.outlet().playout() != nullptr;
        player_.emplace(
            control_, settings_, [this](std::string_view text) { desk_.notice(text); }, now_);
    }
    return play_due_frames(*player_);
}

Instant Guest::play_due_frames(RtspPlayer& player) {
    Outlet& outlet = desk_.outlet();
    const SampleSink sink = [&outlet](std::span<const float> samples) { outlet.write(samples); };
    for (;;) {
        desk_.attend(player);
        player.advance(now_);
        const SampleIndex played = player.stats().total_frames();
        Playout* const playout = outlet.playout();
        const Instant next_frame =
            playout != nullptr ? ghostnote::feed(*playout, player, now_) : ghostnote::feed(sink, player, now_);
        if (player.stats().total_frames() == played) {
            const Instant next_look = desk_.awaits_pulls() ? now_ + frame_duration : never;
            return desk_.has_new_wishes() ? now_ : std::min({next_frame, player.deadline(), next_look});
        }
    }
}

ghostnote_task Guest::next_task() {
    if (auto datagram = player_ ? player_->take_datagram() : std::nullopt) {
        task_bytes_ = std::move(datagram->bytes);
        const std::string& source = control_.dialogue().transport().source;
        return {.kind = GHOSTNOTE_TASK_SEND,
                .host = source.empty() ? nullptr : source.c_str(),
                .bytes = task_bytes_.data(),
                .byte_count = task_bytes_.size(),
                .port = datagram->to_port,
                .from_port = datagram->from_port};
    }
    const Control::Order order = control_.take_order();
    if (order == Control::Order::connect) {
        line_ = Line::connecting;
        return {.kind = GHOSTNOTE_TASK_CONNECT, .host = server_.host.c_str(), .port = server_.port};
    }
    if (order == Control::Order::close) {
        line_ = Line::closed;
        return {.kind = GHOSTNOTE_TASK_DISCONNECT};
    }
    const std::string output = control_.take_output();
    if (output.empty() || line_ != Line::connected) {
        return {.kind = GHOSTNOTE_TASK_NONE};
    }
    task_bytes_.assign(output.begin(), output.end());
    return {.kind = GHOSTNOTE_TASK_WRITE, .bytes = task_bytes_.data(), .byte_count = task_bytes_.size()};
}

}  // namespace ghostnote::api
