#pragma once

#include <cstdint>
#include <deque>
#include <span>

#include "common/codec/opus.hpp"
#include "server/analysis/protection/bitrate_split.hpp"

namespace ghostnote {

/// Plans the redundancy of a stream that has no end, one carrier at a time. Its share of the bit rate is the one that
/// is best for typical music, since it must be taken from the audio before the music is known. The price of a byte then
/// moves so that the share is spent on the frames that need it most, and never overspent.
class LiveProtector {
public:
    /// The loss rate is not 0. Audio and redundancy together have `bitrate`.
    LiveProtector(const MarkovLoss& loss, int channels, int bitrate);

    /// What is left for the audio.
    [[nodiscard]] int audio_bitrate() const { return audio_bitrate_; }
    [[nodiscard]] int copy_distance() const { return split_.planner().copy_distance(); }

    /// Takes the next frame's sound, and the size of its packet.
    void push(std::span<const float> sound, std::size_t packet_bytes);

    /// Takes an entry of `Track::damage`. Until that comes, a frame is taken to be like those before it.
    void set_damage(FrameIndex frame, std::uint8_t code);

    struct Repairs {
        redundancy::Members parity = 0;
        Bytes copy;  ///< Of the frame that is `copy_distance` before, if it is not empty.
    };

    /// What the next frame carries. It has been pushed.
    Repairs next();

private:
    struct Frame {
        float packet_bytes = 0;
        float damage = -1;  ///< Negative until it is known, and 0 once the frame is protected.
        Bytes copy;
    };

    [[nodiscard]] std::vector<FrameCosts> costs_around_carrier() const;

    BitrateSplit split_;
    double share_ = 0;
    Overlap overlap_ = Overlap::none;
    int audio_bitrate_ = 0;
    double bytes_per_frame_;  ///< For audio and redundancy together.
    Encoder copy_encoder_;

    std::deque<Frame> frames_;  ///< From `redundancy::reach_frames` before the next carrier.
    FrameIndex carrier_ = 0;
    unsigned earlier_members_ = 0;  ///< Those of the last parities, as seen from the next carrier.
    float recent_damage_;
    double saved_bytes_ = 0;
};

}  // namespace ghostnote
