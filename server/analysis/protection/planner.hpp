#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "common/loss/markov.hpp"
#include "proto/redundancy/repair.hpp"

namespace ghostnote {

/// The chance that the member `lost` is lost, while the other members and their carrier arrive.
double chance_of_repair(const MarkovLoss& loss, redundancy::Members members, redundancy::Members lost);

/// What one frame costs to lose, and to protect. Damage is in dB^2, beyond what its own packet leaves.
struct FrameCosts {
    float concealed_damage = 0;
    float packet_bytes = 0;
    float copy_bytes = 0;  ///< 0 if it can have no copy.
};

/// Each parity is planned for frames of its own. It can also take in others within its reach, and then parities help
/// each other: two can bring back two frames of one group. But each added member is one more that may be missing.
enum class Overlap : std::uint8_t {
    none,
    parities,  ///< The members of the parities before it.
    all,
};

/// A parity's members, given its own and those of the parities before it, all as seen from its carrier.
redundancy::Members overlapped(Overlap overlap, redundancy::Members own, redundancy::Members earlier);

/// What a parity takes. `before` ends with the frame before its carrier.
float parity_bytes(redundancy::Members members, std::span<const FrameCosts> before);

/// Which frames are protected, and how.
struct Plan {
    std::vector<redundancy::Members> parities;  ///< For each carrier.
    std::vector<bool> copied;                   ///< For each frame.
    double bytes = 0;
};

/// Chooses the repairs that are worth their bytes: those that take away more expected damage than the bytes would.
class Planner {
public:
    /// `copy_damage` is what a frame suffers if its copy is played.
    Planner(const MarkovLoss& loss, double copy_damage);

    /// How many frames after its own a copy is carried: as soon as a burst is likely to be over.
    [[nodiscard]] int copy_distance() const { return copy_distance_; }

    /// `price` is the damage that one byte is worth. No parity is carried before `first_carrier`.
    [[nodiscard]] Plan plan(std::span<const FrameCosts> costs, double price, Overlap overlap = Overlap::none,
                            FrameIndex first_carrier = 1) const;

    /// The overlap that leaves the least damage for its bytes, when plans are tried against seeded losses.
    [[nodiscard]] Overlap best_overlap(std::span<const FrameCosts> costs, double price) const;

    /// The plan at about the lowest price that keeps it within `most_bytes`. `price` is a first guess.
    [[nodiscard]] Plan plan_within(std::span<const FrameCosts> costs, double most_bytes, double price,
                                   Overlap overlap = Overlap::none) const;

private:
    static constexpr int reach = redundancy::reach_frames;
    class Builder;

    [[nodiscard]] double tried_damage(std::span<const FrameCosts> costs, const Plan& plan) const;

    MarkovLoss loss_;
    double copy_damage_;
    int copy_distance_ = reach;

    /// For each set of members, the chance that a repair brings back each of them.
    std::array<std::array<float, reach>, 1U << reach> chances_{};
};

}  // namespace ghostnote
