#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/measure/damage.hpp"
#include "common/measure/memo.hpp"

namespace ghostnote {

inline constexpr double max_snr_db = 150;

/// A shorter sound holds no block to compare, and so has no `detail`.
inline constexpr std::size_t min_scored_samples = 2048;

struct Score {
    Damage damage;
    double snr_db = 0;  ///< Of the waveform, within `max_snr_db` of 0.
};

/// An original as it is heard, worked out once for any number of copies and threads. It takes about three times the
/// memory of the sound.
class Reference {
public:
    /// Throws `Error` unless the sound is at `sample_rate`.
    explicit Reference(Audio original);

    [[nodiscard]] const Audio& audio() const { return audio_; }

private:
    friend class Scorer;

    Audio audio_;
    double energy_ = 0;
    std::array<std::vector<MaskingModel::Impression>, 2>
        impressions_;  ///< Brief and sustained: each block, by channel.
};

/// Scores a sample-aligned copy as it comes, without keeping it. The reference must outlive it.
class Scorer {
public:
    /// A `memo` that is shared by the copies of this one reference saves time, and does not change the score.
    explicit Scorer(const Reference& reference, ScoreMemo* memo = nullptr);

    /// Takes the next samples. Throws `Error` if they go beyond the original's end.
    void push(std::span<const float> interleaved);

    /// Throws `Error` if the copy was shorter than the original.
    [[nodiscard]] Score finish() const;

private:
    struct Resolution {
        MaskingModel ear;
        std::size_t blocks = 0;
        Damage sum;
    };

    void compare_blocks(std::size_t resolution);
    Damage compare_block(std::size_t resolution, std::size_t start);
    [[nodiscard]] std::size_t held_samples() const { return held_.size() / channels_; }

    const Reference& reference_;
    ScoreMemo* memo_;
    std::size_t channels_;
    std::array<Resolution, 2> resolutions_{{{MaskingModel::brief()}, {MaskingModel::sustained()}}};
    std::size_t dropped_ = 0;
    std::vector<float> held_;                  ///< The copy, from sample `dropped_` on.
    std::vector<std::uint64_t> fingerprints_;  ///< Of each whole brief hop in that.
    std::vector<float> block_;
    double error_energy_ = 0;
};

/// Throws `Error` unless the copy has the original's rate, channels and length.
Score score(const Reference& reference, const Audio& copy);

}  // namespace ghostnote
