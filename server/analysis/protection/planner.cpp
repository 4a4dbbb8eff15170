#include "server/analysis/protection/planner.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <queue>

namespace ghostnote {
namespace {

using redundancy::member_at;
using redundancy::Members;

constexpr float copy_overhead_bytes = redundancy::Repair::head_bytes;
constexpr float parity_overhead_bytes = redundancy::Repair::head_bytes + redundancy::parity_length_bytes;

/// A copy goes no further off than it must for this share of its best chance, so that it suits shorter buffers too.
constexpr float near_enough = 0.995F;

/// A parity, and the expected damage that it takes away, less its price and what copies would have gained.
struct Offer {
    float profit = 0;
    FrameIndex carrier = 0;
    Members members = 0;
    float bytes = 0;

    bool operator<(const Offer& other) const {
        return profit != other.profit ? profit < other.profit : carrier > other.carrier;
    }
};

}  // namespace

/// A plan in the making. Each frame starts with a copy if that pays. Then parities take frames over, the best first.
class Planner::Draft {
public:
    Draft(const Planner& planner, std::span<const Stake> stakes, double price)
        : planner_(planner),
          stakes_(stakes),
          price_(static_cast<float>(price)),
          copy_profits_(stakes.size()),
          in_parity_(stakes.size()) {
        const int distance = planner.copy_distance_;
        const float chance = planner.chances_[member_at(distance)][distance - 1];
        for (std::size_t frame = 0; frame + distance < stakes.size(); ++frame) {
            const Stake& stake = stakes[frame];
            const float gain = chance * (stake.concealed_damage - static_cast<float>(planner.copy_damage_));
            const float profit = gain - price_ * (stake.copy_bytes + copy_overhead_bytes);
            copy_profits_[frame] = stake.copy_bytes > 0 ? std::max(profit, 0.0F) : 0;
        }
    }

    Plan finish() {
        Plan plan{std::vector<Members>(stakes_.size()), std::vector<bool>(stakes_.size())};
        add_parities(plan);
        for (std::size_t frame = 0; frame < stakes_.size(); ++frame) {
            if (copy_profits_[frame] > 0 && !in_parity_[frame]) {
                plan.copied[frame] = true;
                plan.bytes += stakes_[frame].copy_bytes + copy_overhead_bytes;
            }
        }
        return plan;
    }

private:
    // An offer only gets worse as frames are taken, so a stale one is worked out again when it reaches the top.
    void add_parities(Plan& plan) {
        std::priority_queue<Offer> offers;
        const auto invite = [&](FrameIndex carrier) {
            if (const Offer offer = best_offer(carrier); offer.profit > 0) {
                offers.push(offer);
            }
        };
        for (FrameIndex carrier = 1; carrier < std::ssize(stakes_); ++carrier) {
            invite(carrier);
        }
        while (!offers.empty()) {
            const Offer offer = offers.top();
            offers.pop();
            if ((offer.members & ~free_members(offer.carrier)) != 0) {
                invite(offer.carrier);
                continue;
            }
            plan.parities[offer.carrier] = offer.members;
            plan.bytes += offer.bytes;
            redundancy::for_each_member(offer.members, offer.carrier,
                                        [&](FrameIndex frame) { in_parity_[frame] = true; });
        }
    }

    [[nodiscard]] unsigned free_members(FrameIndex carrier) const {
        unsigned members = 0;
        for (int distance = 1; distance <= std::min<FrameIndex>(reach, carrier); ++distance) {
            members |= in_parity_[carrier - distance] ? 0 : member_at(distance);
        }
        return members;
    }

    /// Tries every set of the free frames, each after the set that lacks its lowest member.
    [[nodiscard]] Offer best_offer(FrameIndex carrier) const {
        std::array<float, reach> damages{};
        for (int distance = 1; distance <= std::min<FrameIndex>(reach, carrier); ++distance) {
            damages[distance - 1] = stakes_[carrier - distance].concealed_damage;
        }
        std::array<float, 1U << reach> longest{};
        std::array<float, 1U << reach> forgone{};
        Offer best;
        const unsigned free = free_members(carrier);
        for (unsigned members = free & -free; members != 0; members = (members - free) & free) {
            const FrameIndex added = carrier - 1 - std::countr_zero(members);
            const unsigned rest = members & (members - 1);
            longest[members] = std::max(longest[rest], stakes_[added].packet_bytes);
            forgone[members] = forgone[rest] + copy_profits_[added];
            const float gain =
                std::inner_product(damages.begin(), damages.end(), planner_.chances_[members].begin(), 0.0F);
            const float bytes = longest[members] + parity_overhead_bytes;
            best = std::max(
                best, Offer{gain - price_ * bytes - forgone[members], carrier, static_cast<Members>(members), bytes});
        }
        return best;
    }

    const Planner& planner_;
    std::span<const Stake> stakes_;
    float price_;
    std::vector<float> copy_profits_;
    std::vector<bool> in_parity_;
};

Planner::Planner(const LossChain& loss, double copy_damage) : copy_damage_(copy_damage) {
    for (unsigned members = 1; members < chances_.size(); ++members) {
        for (int distance = 1; distance <= reach; ++distance) {
            if ((members & member_at(distance)) != 0) {
                chances_[members][distance - 1] =
                    static_cast<float>(loss.chance_of_repair(static_cast<Members>(members), member_at(distance)));
            }
        }
    }
    const auto chance_at = [this](int distance) { return chances_[member_at(distance)][distance - 1]; };
    for (int distance = reach - 1; distance >= 1; --distance) {
        copy_distance_ = chance_at(distance) >= near_enough * chance_at(reach) ? distance : copy_distance_;
    }
}

Plan Planner::plan(std::span<const Stake> stakes, double price) const {
    return Draft(*this, stakes, price).finish();
}

Plan Planner::plan_within(std::span<const Stake> stakes, double most_bytes, double price) const {
    constexpr int refinements = 6;
    Plan fitting = plan(stakes, price);
    while (fitting.bytes > std::max(most_bytes, 0.0)) {
        price *= 2;
        fitting = plan(stakes, price);
    }
    double too_low = price / 2;
    for (int round = 0; round < refinements; ++round) {
        const double middle = std::sqrt(too_low * price);
        if (Plan tried = plan(stakes, middle); tried.bytes <= most_bytes) {
            fitting = std::move(tried);
            price = middle;
        } else {
            too_low = middle;
        }
    }
    return fitting;
}

}  // namespace ghostnote
