#include "client/web/web_player.hpp"

#include <array>
#include <utility>

namespace ghostnote {
namespace {

ClientSettings client_settings(const WebPlayerSettings& settings) {
    return {.receiver = {.recovery = settings.asks_again ? Recovery::automatic : Recovery::none,
                         .on_demand = true,
                         .reserve = default_reserve,
                         .with_stock = true},
            .start = settings.start,
            .limits = {.reconnect = WebPlayer::reconnect_limit}};
}

}  // namespace

WebPlayer::WebPlayer(rtsp::Url url, const WebPlayerSettings& settings, Instant now)
    : session_(std::move(url), client_settings(settings), now),
      loss_({}, now),
      rate_ratio_(static_cast<double>(settings.rate) / sample_rate) {}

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
    while (repaired_.ring.held() * channels < std::ssize(repaired)) {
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
