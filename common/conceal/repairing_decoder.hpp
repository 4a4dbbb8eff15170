#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "common/codec/opus.hpp"
#include "common/conceal/method.hpp"

namespace ghostnote {

class DescriptionStore;

struct DecoderSettings {
    int channels = 2;
    Method method = Method::automatic;
    /// No packet is predicted from the one before. True of our streams, except plain ones.
    bool independent_packets = true;
    Effort effort;
};

/// Turns packets into sound, frame after frame, and fills the frames whose packets are missing.
/// With no loss its output is exactly libopus's. Allocates only when constructed.
class RepairingDecoder {
public:
    /// It has no use for packets further ahead than this.
    static constexpr int max_look_ahead_frames = 4;

    explicit RepairingDecoder(const DecoderSettings& settings);
    RepairingDecoder(RepairingDecoder&&) noexcept;
    RepairingDecoder& operator=(RepairingDecoder&&) noexcept;
    ~RepairingDecoder();

    /// Writes `frame_samples` interleaved samples. `packets[0]` is this frame's packet and the rest are those of the
    /// frames after it; a missing one is empty, and one that libopus refuses counts as missing.
    /// Frames come in order. A jump, such as a late join, starts afresh with no history.
    Source decode(FrameIndex frame, std::span<const ByteView> packets, const DescriptionStore& descriptions,
                  std::span<float> out);

private:
    class GapFiller;

    void restart();
    Source conceal_plainly(std::span<float> out);

    Method method_;
    Decoder decoder_;
    FrameIndex next_frame_ = 0;
    std::unique_ptr<GapFiller> filler_;  ///< Null for the baselines that need no splice.
    std::vector<float> last_frame_;      ///< Empty unless the method is `repeat_plain`.
};

}  // namespace ghostnote
