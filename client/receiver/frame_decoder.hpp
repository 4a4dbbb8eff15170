#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "client/receiver/fec_decoder.hpp"
#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/settings.hpp"
#include "client/receiver/stats.hpp"
#include "common/conceal/repairing_decoder.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {

/// How many packets after a frame's own the decoder is shown. It depends on nothing but the buffer, so neither does the
/// sound, as long as no packet is later than the rest of the buffer allows: two fifths of it, or more.
int look_ahead_frames(std::chrono::milliseconds buffer);

/// Decodes or conceals the frame at the front of a jitter buffer, and counts where its sound came from.
/// Allocates only when constructed.
class FrameDecoder {
public:
    /// What a frame is made from.
    struct Input {
        const JitterBuffer& buffer;
        const FecDecoder& fec;
        const DescriptionStore& descriptions;
        bool has_reserve = false;
    };

    FrameDecoder(const TrackFacts& facts, const ReceiverSettings& settings);

    /// The latest packet that has surely come, unless it is lost, when `frame` is played.
    [[nodiscard]] FrameIndex last_sure_carrier(FrameIndex frame) const;

    /// Counts the frame in `stats`.
    PlayedFrame decode(const Input& input, Stats& stats);

    /// A frame that has been played turns out to lie in a pause, so `stats` no longer counts it as lost.
    void count_as_pause(FrameIndex frame, FrameIndex front, Stats& stats);

    /// The whole of the last frame, interleaved.
    [[nodiscard]] std::span<const float> samples() const { return std::span(samples_).first(frame_values_); }

    /// The same from libopus alone, given the same packets. Empty unless the settings ask for it.
    [[nodiscard]] std::span<const float> stock_samples() const { return stock_samples_; }

    /// That of the audio which was played in the last few seconds, in bit/s.
    [[nodiscard]] int bitrate() const { return static_cast<int>(8 * frames_per_second * packet_bytes_); }

private:
    void count(const JitterBuffer& buffer, Source source, Stats& stats);

    RepairingDecoder decoder_;
    std::optional<RepairingDecoder> stock_decoder_;
    std::vector<float> stock_samples_;
    std::chrono::milliseconds buffer_time_;
    std::size_t frame_values_;
    double packet_bytes_ = 0;                                  ///< The running mean.
    std::array<Source, JitterBuffer::base_frames> counted_{};  ///< How each of the latest frames was counted.
    std::array<float, std::size_t{frame_samples} * max_channels> samples_{};
};

}  // namespace ghostnote
