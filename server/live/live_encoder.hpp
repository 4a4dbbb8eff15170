#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <span>

#include "common/codec/opus.hpp"
#include "server/analysis/protection/live_protector.hpp"
#include "server/live/describer.hpp"
#include "server/live/description_packer.hpp"
#include "server/live/live_stream.hpp"

namespace ghostnote {

/// Turns sound into a `LiveStream`. A frame is first encoded, and later sealed: given the descriptions and repairs that
/// it carries, from whatever the analysis has made by then. It does no I/O, reads no clock and never waits.
///
/// A live input's frames appear in the stream when they are sealed. The radio's appear at once, for listeners who read
/// ahead, and those have no use for what sealing adds.
class LiveEncoder {
public:
    explicit LiveEncoder(const BroadcastSettings& settings);

    [[nodiscard]] const BroadcastSettings& settings() const { return settings_; }
    [[nodiscard]] const std::shared_ptr<LiveStream>& stream() const { return stream_; }

    /// Somebody must call its `work`, or nothing is described.
    [[nodiscard]] LiveDescriber& describer() { return describer_; }

    /// Takes `frame_samples` interleaved samples. Throws `Error` if libopus fails.
    void encode(std::span<const float> sound);

    /// Before the frame that it begins in is encoded.
    void add_cue(const Cue& cue);

    /// Lets the analysis hear the encoded frames before `end`. It is behind if it has yet to hear those before `due`.
    void analyse_until(FrameIndex end, FrameIndex due);

    /// Takes what the analysis has made.
    void collect();

    /// Seals the next frame, which has been encoded.
    void seal();

    [[nodiscard]] FrameIndex encoded() const { return sealed_ + std::ssize(unsealed_); }
    [[nodiscard]] FrameIndex described() const { return described_; }
    [[nodiscard]] FrameIndex sealed() const { return sealed_; }

    /// Only its counts and `is_shedding`. Any thread may call.
    [[nodiscard]] BroadcastHealth health() const;

private:
    struct DescribedRun {
        FrameIndex first = 0;
        FrameIndex end = 0;
        AnalysisDepth depth = AnalysisDepth::full;
    };

    void protect(Track& carrier);
    void count(FrameIndex frame);

    BroadcastSettings settings_;
    std::optional<LiveProtector> protector_;
    Encoder encoder_;
    std::shared_ptr<LiveStream> stream_;
    LiveDescriber describer_;
    std::optional<DescriptionPacker> packer_;

    std::deque<Bytes> unsealed_;
    std::deque<Cue> cues_;  ///< Those that begin in unsealed frames.
    FrameIndex sealed_ = 0;
    FrameIndex submitted_ = 0;
    FrameIndex described_ = 0;
    Codebook codebook_;
    std::optional<CompactTexture> texture_;

    std::deque<DescribedRun> uncounted_;
    std::atomic<std::uint64_t> in_full_ = 0;
    std::atomic<std::uint64_t> in_haste_ = 0;
    std::atomic<std::uint64_t> undescribed_ = 0;
    double shed_share_ = 0;  ///< Of the last few seconds' frames.
    std::atomic<bool> is_shedding_ = false;
};

}  // namespace ghostnote
