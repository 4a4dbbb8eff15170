#include "client/web/web_player.hpp"

#include <array>
#include <utility>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// An output that asks for nothing for this long has stalled, as a phone's does while its loudspeaker wakes.
constexpr auto stall_time = 250ms;

/// By then it has filled its queue again, so the delay that is left is there to stay.
constexpr auto settling_time = 500ms;

/// Less is left to `TempoControl`, which nobody hears.
constexpr auto least_skip = 100ms;

ClientSettings client_settings(const WebPlayerSettings& settings) {
    return {.receiver = {.recovery = settings.asks_again ? Recovery::automatic : Recovery::none,
                         .on_demand = true,
                         .reserve = default_reserve,
                         .with_stock = true},
            .start = settings.start,
            .limits = {.reconnect = WebPlayer::reconnect_limit},
            .server_is_known = settings.server_is_known};
}

}  // namespace

WebPlayer::WebPlayer(rtsp::Url url, const WebPlayerSettings& settings, Instant now)
    : session_(std::move(url), client_settings(settings), now),
      loss_({}, now),
      rate_ratio_(static_cast<double>(settings.rate) / sample_rate),
      last_render_(now) {}

void WebPlayer::connected(Instant now) {
    session_.connected(rtsp::no_ports, now);
}

/// Until PLAY is answered, nothing says which frame a datagram holds, or so whether it is to be lost.
void WebPlayer::receive_datagram(ByteView bytes, Instant now) {
    const Datagram datagram = parse_datagram(bytes);
    const Stream* const stream = session_.stream();
    if (stream != nullptr && !session_.is_starting() && loss_.drops_incoming(datagram, *stream, now)) {
        session_.note_withheld(datagram, now);
    } else {
        session_.receive(datagram, now);
    }
}

std::optional<NetworkTask> WebPlayer::next_task() {
    auto task = session_.next_task();
    while (task && task->kind == NetworkTask::Kind::send && !rtcp::is_rtcp(task->bytes)) {
        task = session_.next_task();
    }
    return task;
}

void WebPlayer::render(std::span<float> repaired, std::span<float> stock, const FrameSink& on_frame, Instant now) {
    const bool has_skipped = catch_up(now);  // Then a block of silence fades the one place out, and the other in.
    while (!has_skipped && repaired_.ring.held() * channels < std::ssize(repaired)) {
        const auto frame = session_.play(now);
        if (!frame) {
            break;
        }
        on_frame(*frame, repaired_.ring.held());
        tempo_.update(session_.excess_delay());
        write(frame->samples, frame->follows_jump, repaired_);
        write(frame->stock, frame->follows_jump, stock_);
    }
    repaired_.ring.read(repaired, now);
    stock_.ring.read(stock, now);
}

/// The skipped frames are decoded, since the concealer may need them as its history.
bool WebPlayer::catch_up(Instant now) {
    if (now - std::exchange(last_render_, now) > stall_time) {
        next_catch_up_ = now + settling_time;
    }
    if (now < next_catch_up_) {
        return false;
    }
    next_catch_up_ = never;
    const Stream* const stream = session_.stream();
    if (stream == nullptr || !stream->description.live || session_.excess_delay() < least_skip) {
        return false;
    }
    while (session_.excess_delay() > frame_duration && session_.play(now)) {
        // Each frame takes its length off the delay.
    }
    repaired_.resampler.reset();
    stock_.resampler.reset();
    return true;
}

void WebPlayer::write(std::span<const float> samples, bool follows_jump, Signal& signal) {
    std::array<float, std::size_t{frame_samples} * channels> stereo;
    if (session_.stream()->description.channels != channels) {
        const auto doubled = std::span(stereo).first(samples.size() * channels);
        change_channels(samples, 1, doubled);
        samples = doubled;
    }
    if (follows_jump) {
        signal.resampler.reset();
    }
    signal.resampler.write(samples, rate_ratio_ / tempo_.speed(), signal.ring);
}

}  // namespace ghostnote
