#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "common/loss/markov.hpp"
#include "server/analysis/protection/planner.hpp"

namespace ghostnote {

/// How the damage of coding rises as the bit rate falls: a power law. It is on the scale of `Track::damage`.
struct RateCurve {
    double at_full_rate = 0;
    double exponent = 1;

    /// `kept` is a share of the full bit rate.
    [[nodiscard]] double damage(double kept) const { return at_full_rate * std::pow(kept, -exponent); }

    /// The damage that is added for each further share taken away.
    [[nodiscard]] double slope(double kept) const { return exponent * damage(kept) / kept; }
};

/// The bit rate of low-rate copies.
int copy_bitrate_for(const MarkovLoss& loss, int audio_bitrate);

/// Weighs audio against redundancy.
class BitrateSplit {
public:
    /// The loss rate is not 0. At `audio_bitrate`, with no redundancy, a packet has `packet_bytes` on average.
    BitrateSplit(const MarkovLoss& loss, int audio_bitrate, double packet_bytes, const RateCurve& curve);

    [[nodiscard]] const Planner& planner() const { return planner_; }

    /// What a frame suffers under this loss, given what its trial left.
    [[nodiscard]] float concealed_damage(double tried) const { return static_cast<float>(burst_factor_ * tried); }

    /// The damage that is added for each byte that is taken from the audio, once redundancy has this share.
    [[nodiscard]] double price(double share) const { return curve_.slope(1 - share) / packet_bytes_; }

    /// The share at which the repairs that are worth their price just use it up. 0 if too few are.
    [[nodiscard]] double best_share(std::span<const FrameCosts> at_full_rate) const;

    /// The costs at a share, with the sizes of packets and copies guessed from those at the full rate.
    [[nodiscard]] std::vector<FrameCosts> estimated_costs(std::span<const FrameCosts> at_full_rate, double share) const;

    [[nodiscard]] Plan estimated_plan(std::span<const FrameCosts> at_full_rate, double share) const {
        return planner_.plan(estimated_costs(at_full_rate, share), price(share));
    }

private:
    double burst_factor_;
    double copy_share_;
    double packet_bytes_;
    RateCurve curve_;
    Planner planner_;
};

}  // namespace ghostnote
