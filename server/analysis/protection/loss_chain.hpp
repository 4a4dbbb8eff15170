#pragma once

#include <array>

#include "common/loss/model.hpp"
#include "proto/redundancy/repair.hpp"

namespace ghostnote {

/// The chances of patterns of loss, by a chain of two states that has settled.
class LossChain {
public:
    /// An outage or a trace becomes the chain with the same rate and mean burst.
    explicit LossChain(const LossModel& model);

    /// The share of packets that is lost.
    [[nodiscard]] double rate() const;

    /// The chance that a packet is lost, given that the one before it was.
    [[nodiscard]] double persistence() const;

    /// The chance that the member `lost` is lost, while the other members and their carrier arrive.
    [[nodiscard]] double chance_of_repair(redundancy::Members members, redundancy::Members lost) const;

    bool operator==(const LossChain&) const = default;

private:
    using States = std::array<double, 2>;  ///< Good, and bad.

    [[nodiscard]] States settled() const;

    double good_to_bad_ = 0;
    double bad_to_good_ = 1;
    States loss_{};
};

}  // namespace ghostnote
