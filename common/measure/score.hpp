#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/measure/damage.hpp"

namespace ghostnote {

inline constexpr double max_snr_db = 150;

/// A shorter sound holds no block to compare, and so has no `detail`.
inline constexpr std::size_t min_scored_samples = 2048;

struct Score {
    Damage damage;
    double snr_db = 0;  ///< Of the waveform, within `max_snr_db` of 0.
};

/// An original and its masked spectra, worked out once for any number of copies and threads. It takes about three times
/// the memory of the sound.
class Reference {
public:
    /// Throws `Error` unless the sound is at `sample_rate`.
    explicit Reference(Audio original);

    [[nodiscard]] const Audio& audio() const { return audio_; }

private:
    friend class Scorer;

    Audio audio_;
    double energy_ = 0;
    /// For the brief and the sustained model, each channel of each block.
    std::array<std::vector<MaskingModel::MaskedSpectrum>, 2> spectra_;
};

/// Copies that come from the same packets are the same wherever nothing was lost. This keeps, for each block, the
/// damage of the sound that most copies have there, which it finds by Boyer and Moore's majority vote. Any thread may
/// call.
class ScoreMemo {
public:
    struct BlockKey {
        std::size_t resolution = 0;  ///< 0 for brief blocks, and 1 for sustained ones.
        std::size_t index = 0;
        std::uint64_t hash = 0;
    };

    std::optional<Damage> recall(const BlockKey& block);

    /// For a block that was not recalled.
    void offer(const BlockKey& block, Damage damage);

private:
    struct Candidate {
        std::uint64_t hash = 0;
        std::size_t votes = 0;  ///< 0 while there is none.
        Damage damage;
    };

    Candidate& candidate_for(const BlockKey& block);

    std::mutex mutex_;
    std::array<std::vector<Candidate>, 2> candidates_;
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
        MaskingModel model;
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
    std::vector<float> held_;                ///< The copy, from sample `dropped_` on.
    std::vector<std::uint64_t> hop_hashes_;  ///< One for each whole brief hop in `held_`.
    std::vector<float> block_;
    double error_energy_ = 0;
};

/// Throws `Error` unless the copy has the original's rate, channels and length.
Score score(const Reference& reference, const Audio& copy);

}  // namespace ghostnote
