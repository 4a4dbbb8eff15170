#include "client/receiver/frame_decoder.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

/// The part of the buffer that redundancy leaves to jitter.
constexpr FrameIndex jitter_margin_frames = default_buffer / frame_duration - redundancy::reach_frames;

}  // namespace

int look_ahead_frames(std::chrono::milliseconds buffer) {
    return static_cast<int>(
        std::min<std::int64_t>(buffer * 3 / 5 / frame_duration, RepairingDecoder::max_look_ahead_frames));
}

FrameDecoder::FrameDecoder(const TrackFacts& facts, const ReceiverSettings& settings)
    : decoder_({.channels = facts.channels,
                .method = settings.method,
                .independent_packets = !facts.plain,
                .effort = settings.effort}),
      buffer_time_(settings.buffer.value_or(default_buffer)),
      frame_values_(static_cast<std::size_t>(frame_samples) * facts.channels) {
    if (settings.with_stock) {
        stock_decoder_.emplace(DecoderSettings{.channels = facts.channels, .method = Method::opus});
        stock_samples_.resize(frame_values_);
    }
}

FrameIndex FrameDecoder::last_sure_carrier(FrameIndex frame) const {
    return frame + buffer_time_ / frame_duration - jitter_margin_frames;
}

PlayedFrame FrameDecoder::decode(const Input& input, Stats& stats) {
    const JitterBuffer& buffer = input.buffer;
    const FrameIndex frame = buffer.front();
    std::array<ByteView, 1 + RepairingDecoder::max_look_ahead_frames> packets;
    const int shown = 1 + look_ahead_frames(buffer_time_);
    for (int i = 0; i < shown; ++i) {
        // A repair that has only just come is not looked ahead at, or the sound would depend on timing.
        const bool sure = i == 0 || input.has_reserve || buffer.delivery(frame + i) >= Delivery::retransmitted ||
                          input.fec.carrier_of(frame + i) <= last_sure_carrier(frame);
        packets[i] = sure ? buffer[frame + i] : ByteView();
    }
    const Source source = decoder_.decode(frame, std::span(packets).first(shown), input.descriptions,
                                          std::span(samples_).first(frame_values_));
    if (stock_decoder_) {
        stock_decoder_->decode(frame, std::span(packets).first(1), input.descriptions, stock_samples_);
    }
    count(buffer, source, stats);
    const Delivery delivery = source == Source::packet ? buffer.delivery(frame) : Delivery::none;
    return {frame, source, delivery == Delivery::received || delivery == Delivery::paused};
}

void FrameDecoder::count_as_pause(FrameIndex frame, FrameIndex front, Stats& stats) {
    if (frame < front && frame >= front - std::ssize(counted_)) {
        const Source source = std::exchange(counted_[frame % std::ssize(counted_)], Source::packet);
        --stats.frames_by_source[static_cast<std::size_t>(source)];
        ++stats.frames_by_source[static_cast<std::size_t>(Source::packet)];
    }
}

void FrameDecoder::count(const JitterBuffer& buffer, Source source, Stats& stats) {
    const FrameIndex frame = buffer.front();
    ++stats.frames_by_source[static_cast<std::size_t>(source)];
    counted_[frame % std::ssize(counted_)] = source;
    if (source != Source::packet) {
        return;
    }
    const Delivery delivery = buffer.delivery(frame);
    stats.retransmitted += delivery == Delivery::retransmitted ? 1 : 0;
    stats.rebuilt += delivery == Delivery::rebuilt ? 1 : 0;
    stats.copied += delivery == Delivery::copied ? 1 : 0;
    stats.lower_rate += buffer.is_lower_rate(frame) ? 1 : 0;
    const auto memory = std::min<std::int64_t>(stats.frames(Source::packet), 2 * frames_per_second);
    packet_bytes_ += (static_cast<double>(buffer[frame].size()) - packet_bytes_) / static_cast<double>(memory);
}

}  // namespace ghostnote
