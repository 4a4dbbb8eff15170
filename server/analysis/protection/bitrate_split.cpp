#include "server/analysis/protection/bitrate_split.hpp"

#include <algorithm>
#include <array>

namespace ghostnote {
namespace {

/// The shares of the audio's bytes that redundancy may take. Less than the least is not worth a second encoding.
constexpr double least_share = 0.005;
constexpr double most_share = 0.5;

constexpr int least_copy_bitrate = 8000;

/// The factor on the damage that the trials found. They lost one frame at a time, and a frame in a burst has less sound
/// around it to be predicted from. The loss rate is not 0.
double burst_factor(const MarkovLoss& loss) {
    constexpr double alone = 0.8;
    constexpr double in_burst = 1.7;
    const double chance_that_burst_ends =
        chance_of(loss, std::array{PacketFate::lost, PacketFate::arrives}) / loss_rate(loss);
    return std::lerp(alone, in_burst, 1 - chance_that_burst_ends);
}

}  // namespace

/// A copy is heard only when its frame is lost. It has the right size when a byte more would take as much expected
/// damage off the copy as off the audio. With damage falling as rate^-1.7, that is at loss^(1 / 2.7) of the rate.
int copy_bitrate_for(const MarkovLoss& loss, int audio_bitrate) {
    constexpr double exponent = 1 / 2.7;
    const double share = std::min(std::pow(loss_rate(loss), exponent), 1 - most_share);
    return std::max(static_cast<int>(share * audio_bitrate), least_copy_bitrate);
}

BitrateSplit::BitrateSplit(const MarkovLoss& loss, int audio_bitrate, double packet_bytes, const RateCurve& curve)
    : burst_factor_(burst_factor(loss)),
      copy_share_(static_cast<double>(copy_bitrate_for(loss, audio_bitrate)) / audio_bitrate),
      packet_bytes_(packet_bytes),
      curve_(curve),
      planner_(loss, curve.damage(copy_share_) - curve.damage(1)) {}

double BitrateSplit::best_share(std::span<const FrameCosts> at_full_rate) const {
    constexpr int refinements = 7;
    const double all_bytes = packet_bytes_ * static_cast<double>(at_full_rate.size());
    const auto is_used_up = [&](double share) {
        return estimated_plan(at_full_rate, share).bytes >= share * all_bytes;
    };
    if (!is_used_up(least_share)) {
        return 0;
    }
    double used_up = least_share;
    double too_much = most_share;
    for (int round = 0; round < refinements; ++round) {
        const double middle = (used_up + too_much) / 2;
        (is_used_up(middle) ? used_up : too_much) = middle;
    }
    return used_up;
}

std::vector<FrameCosts> BitrateSplit::estimated_costs(std::span<const FrameCosts> at_full_rate, double share) const {
    std::vector<FrameCosts> costs(at_full_rate.size());
    std::ranges::transform(at_full_rate, costs.begin(), [&](const FrameCosts& full) {
        return FrameCosts{full.concealed_damage, static_cast<float>((1 - share) * full.packet_bytes),
                          static_cast<float>(copy_share_ * full.packet_bytes)};
    });
    return costs;
}

}  // namespace ghostnote
