#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "common/measure/damage.hpp"

namespace ghostnote {

/// A quick 64-bit hash of the samples' bits, of which there are a multiple of 8. Not for input that is made to collide.
std::uint64_t fingerprint(std::span<const float> samples);

/// Copies that come from the same packets are the same wherever nothing was lost. This keeps, for each block, the
/// damage of the sound that most copies have there, which it finds by Boyer and Moore's majority vote. Any thread may
/// call.
class ScoreMemo {
public:
    struct Block {
        std::size_t resolution = 0;  ///< 0 or 1
        std::size_t index = 0;
        std::uint64_t fingerprint = 0;
    };

    std::optional<Damage> recall(const Block& block);

    /// For a block that was not recalled.
    void offer(const Block& block, Damage damage);

private:
    struct Candidate {
        std::uint64_t fingerprint = 0;
        std::size_t votes = 0;  ///< 0 while there is none.
        Damage damage;
    };

    Candidate& candidate_for(const Block& block);

    std::mutex mutex_;
    std::array<std::vector<Candidate>, 2> candidates_;
};

}  // namespace ghostnote
