#include "common/conceal/pointers.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace ghostnote {
namespace {

constexpr float next_rank_weight = 0.85F;
constexpr float concealed_weight = 0.7F;  // of a passage that was itself lost

int lag_at(const DescriptionStore& descriptions, FrameIndex frame) {
    const FrameDescription* described = descriptions.frame(frame);
    return described == nullptr ? 0 : described->lag;
}

}  // namespace

Pointers::Pointers(const Gap& gap, const DescriptionStore& descriptions, const History& history, std::size_t most)
    : most_(most) {
    const int own = lag_at(descriptions, gap.frame);
    consider(own, gap, history);
    own_is_intact_ = count_ == 1 && history.coverage(gap.start() - own, spoiled_samples).received == 1;

    constexpr int furthest_neighbour = 50;
    for (int distance = 1; distance <= furthest_neighbour && count_ < most; ++distance) {
        consider(lag_at(descriptions, gap.frame + distance), gap, history);
        consider(lag_at(descriptions, gap.frame - distance), gap, history);
    }
}

void Pointers::consider(int lag, const Gap& gap, const History& history) {
    constexpr int same_passage = 100;  // samples
    const auto is_same = [lag](const Pointer& other) { return std::abs(other.lag - lag) < same_passage; };
    if (count_ == most_ || lag < min_lag || lag > max_lag || std::ranges::any_of(all(), is_same)) {
        return;
    }
    // A passage inside this very gap would make a loop, and a short loop buzzes.
    constexpr int shortest_loop = sample_rate / 5;
    if (lag < shortest_loop && lag < gap.frames_so_far * frame_samples + spoiled_samples / 2) {
        return;
    }
    const History::Coverage held = history.coverage(gap.start() - lag, spoiled_samples);
    if (held.received + held.concealed > 0.999F) {
        const float rank_weight = std::pow(next_rank_weight, static_cast<float>(count_));
        pointers_[count_++] = {lag, rank_weight * (held.received + concealed_weight * held.concealed)};
    }
}

}  // namespace ghostnote
