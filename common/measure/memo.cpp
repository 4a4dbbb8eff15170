#include "common/measure/memo.hpp"

#include <algorithm>
#include <cstring>

#include "common/base/random.hpp"

namespace ghostnote {

std::uint64_t fingerprint(std::span<const float> samples) {
    // Four lanes keep the multiplier busy. Each step can be undone, so a change to one word always shows.
    std::array<std::uint64_t, 4> lanes{};
    for (std::size_t start = 0; start < samples.size(); start += 2 * lanes.size()) {
        for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
            std::uint64_t word = 0;
            std::memcpy(&word, &samples[start + 2 * lane], sizeof word);
            word = (lanes[lane] + word) * 0x9e3779b97f4a7c15U;
            lanes[lane] = word ^ word >> 29U;
        }
    }
    std::uint64_t hash = 0;
    for (const std::uint64_t lane : lanes) {
        hash = Random(hash ^ lane).bits();
    }
    return hash;
}

std::optional<Damage> ScoreMemo::recall(const Block& block) {
    const std::scoped_lock lock(mutex_);
    Candidate& candidate = candidate_for(block);
    if (candidate.votes == 0 || candidate.fingerprint != block.fingerprint) {
        return std::nullopt;
    }
    ++candidate.votes;
    return candidate.damage;
}

void ScoreMemo::offer(const Block& block, Damage damage) {
    const std::scoped_lock lock(mutex_);
    Candidate& candidate = candidate_for(block);
    if (candidate.votes > 1) {
        --candidate.votes;
    } else {
        candidate = {block.fingerprint, 1, damage};
    }
}

ScoreMemo::Candidate& ScoreMemo::candidate_for(const Block& block) {
    std::vector<Candidate>& candidates = candidates_[block.resolution];
    candidates.resize(std::max(candidates.size(), block.index + 1));
    return candidates[block.index];
}

}  // namespace ghostnote
