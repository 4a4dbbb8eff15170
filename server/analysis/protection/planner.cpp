#include "server/analysis/protection/planner.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>
#include <queue>

#include "common/loss/pattern.hpp"
#include "proto/redundancy/erasure_code.hpp"

namespace ghostnote {
namespace {

using redundancy::member_at;
using redundancy::Members;

constexpr float copy_overhead_bytes = redundancy::Repair::head_bytes;
constexpr float parity_overhead_bytes = redundancy::Repair::head_bytes + redundancy::parity_length_bytes;

/// A copy is carried at the least distance that gives this share of its best chance, so that it suits short buffers
/// too.
constexpr float near_enough = 0.995F;

/// A parity that might be sent. Its profit is the expected damage that it takes away, less the price of its bytes and
/// less what copies of its members would have gained.
struct ParityCandidate {
    float profit = 0;
    FrameIndex carrier = 0;
    Members members = 0;

    bool operator<(const ParityCandidate& other) const {
        return profit != other.profit ? profit < other.profit : carrier > other.carrier;
    }
};

}  // namespace

double chance_of_repair(const MarkovLoss& loss, Members members, Members lost) {
    // The pattern runs from the oldest frame that could be a member to the carrier.
    std::array<PacketFate, redundancy::reach_frames + 1> fates{};
    for (int distance = 1; distance <= redundancy::reach_frames; ++distance) {
        if (const Members member = member_at(distance); (members & member) != 0) {
            fates[redundancy::reach_frames - distance] = member == lost ? PacketFate::lost : PacketFate::arrives;
        }
    }
    fates.back() = PacketFate::arrives;
    return chance_of(loss, fates);
}

Members overlapped(Overlap overlap, Members own, Members earlier) {
    if (own == 0 || overlap == Overlap::none) {
        return own;
    }
    return overlap == Overlap::all ? std::numeric_limits<Members>::max() : own | earlier;
}

float parity_bytes(Members members, std::span<const FrameCosts> before) {
    float longest = 0;
    redundancy::for_each_member(members, std::ssize(before),
                                [&](FrameIndex frame) { longest = std::max(longest, before[frame].packet_bytes); });
    return members != 0 ? longest + parity_overhead_bytes : 0;
}

/// Makes one plan. Each frame starts with a copy if that lowers the expected damage. Then parities take frames over,
/// the best first.
class Planner::Builder {
public:
    Builder(const Planner& planner, std::span<const FrameCosts> costs, double price)
        : planner_(planner),
          costs_(costs),
          price_(static_cast<float>(price)),
          copy_profits_(costs.size()),
          in_parity_(costs.size()) {
        const int distance = planner.copy_distance_;
        const float chance = planner.chances_[member_at(distance)][distance - 1];
        for (std::size_t frame = 0; frame + distance < costs.size(); ++frame) {
            const FrameCosts& cost = costs[frame];
            const float gain = chance * (cost.concealed_damage - static_cast<float>(planner.copy_damage_));
            const float profit = gain - price_ * (cost.copy_bytes + copy_overhead_bytes);
            copy_profits_[frame] = cost.copy_bytes > 0 ? std::max(profit, 0.0F) : 0;
        }
    }

    Plan finish(Overlap overlap, FrameIndex first_carrier) {
        Plan plan{std::vector<Members>(costs_.size()), std::vector<bool>(costs_.size())};
        add_parities(first_carrier, plan);
        unsigned earlier = 0;
        for (std::size_t frame = 0; frame < costs_.size(); ++frame) {
            Members& members = plan.parities[frame];
            const unsigned existing = (1U << std::min<std::size_t>(frame, reach)) - 1;
            const Members own = members;
            members = static_cast<Members>(overlapped(overlap, own, static_cast<Members>(earlier)) & existing);
            earlier = (earlier | own) << 1U;
            plan.bytes += parity_bytes(members, costs_.first(frame));
            if (copy_profits_[frame] > 0 && !in_parity_[frame]) {
                plan.copied[frame] = true;
                plan.bytes += costs_[frame].copy_bytes + copy_overhead_bytes;
            }
        }
        return plan;
    }

private:
    // A candidate only gets worse as frames are taken, so a stale one is worked out again when it reaches the top.
    void add_parities(FrameIndex first_carrier, Plan& plan) {
        std::priority_queue<ParityCandidate> candidates;
        const auto consider = [&](FrameIndex carrier) {
            if (const ParityCandidate candidate = best_parity(carrier); candidate.profit > 0) {
                candidates.push(candidate);
            }
        };
        for (FrameIndex carrier = first_carrier; carrier < std::ssize(costs_); ++carrier) {
            consider(carrier);
        }
        while (!candidates.empty()) {
            const ParityCandidate candidate = candidates.top();
            candidates.pop();
            if ((candidate.members & ~free_members(candidate.carrier)) != 0) {
                consider(candidate.carrier);
                continue;
            }
            plan.parities[candidate.carrier] = candidate.members;
            redundancy::for_each_member(candidate.members, candidate.carrier,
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
    [[nodiscard]] ParityCandidate best_parity(FrameIndex carrier) const {
        std::array<float, reach> damages{};
        for (int distance = 1; distance <= std::min<FrameIndex>(reach, carrier); ++distance) {
            damages[distance - 1] = costs_[carrier - distance].concealed_damage;
        }
        std::array<float, 1U << reach> longest{};
        std::array<float, 1U << reach> forgone{};
        ParityCandidate best;
        const unsigned free = free_members(carrier);
        for (unsigned members = free & -free; members != 0; members = (members - free) & free) {
            const FrameIndex added = carrier - 1 - std::countr_zero(members);
            const unsigned rest = members & (members - 1);
            longest[members] = std::max(longest[rest], costs_[added].packet_bytes);
            forgone[members] = forgone[rest] + copy_profits_[added];
            const float gain =
                std::inner_product(damages.begin(), damages.end(), planner_.chances_[members].begin(), 0.0F);
            const float bytes = longest[members] + parity_overhead_bytes;
            best = std::max(best, ParityCandidate{gain - price_ * bytes - forgone[members], carrier,
                                                  static_cast<Members>(members)});
        }
        return best;
    }

    const Planner& planner_;
    std::span<const FrameCosts> costs_;
    float price_;
    std::vector<float> copy_profits_;
    std::vector<bool> in_parity_;
};

Planner::Planner(const MarkovLoss& loss, double copy_damage) : loss_(loss), copy_damage_(copy_damage) {
    for (unsigned members = 1; members < chances_.size(); ++members) {
        for (int distance = 1; distance <= reach; ++distance) {
            if ((members & member_at(distance)) != 0) {
                chances_[members][distance - 1] =
                    static_cast<float>(chance_of_repair(loss, static_cast<Members>(members), member_at(distance)));
            }
        }
    }
    const auto chance_at = [this](int distance) { return chances_[member_at(distance)][distance - 1]; };
    for (int distance = reach - 1; distance >= 1; --distance) {
        copy_distance_ = chance_at(distance) >= near_enough * chance_at(reach) ? distance : copy_distance_;
    }
}

Plan Planner::plan(std::span<const FrameCosts> costs, double price, Overlap overlap, FrameIndex first_carrier) const {
    return Builder(*this, costs, price).finish(overlap, first_carrier);
}

/// The damage that is left in one pass over the frames, as a mean over several. The real decoder is given packets that
/// are all alike, since only which of them it can rebuild matters.
double Planner::tried_damage(std::span<const FrameCosts> costs, const Plan& plan) const {
    constexpr FrameIndex tried_frames = 40'000;
    static constexpr std::array<std::uint8_t, 1> packet{1};
    const FrameIndex frames = std::ssize(costs);
    const FrameIndex passes = std::max<FrameIndex>(tried_frames / frames, 1);
    LossPattern pattern(loss_, 1);
    redundancy::ErasureDecoder decoder(packet.size());
    Bytes sum;
    double damage = 0;
    for (FrameIndex pass = 0; pass < passes; ++pass, decoder.clear()) {
        std::vector<bool> missing(frames);
        const auto held = [&](FrameIndex frame) { return missing[frame] ? ByteView() : ByteView(packet); };
        for (FrameIndex carrier = 0; carrier < frames; ++carrier) {
            missing[carrier] = pattern.lost(pass * frames + carrier);
            const auto harm = [&](FrameIndex frame) { return plan.copied[frame] ? 0 : costs[frame].concealed_damage; };
            if (missing[carrier]) {
                damage += harm(carrier);
            } else if (plan.parities[carrier] != 0) {
                decoder.add(redundancy::make_parity(
                                redundancy::Kind::coded_parity, plan.parities[carrier], carrier,
                                [](FrameIndex) { return ByteView(packet); }, sum),
                            carrier);
                decoder.solve(held, [&](const redundancy::ErasureDecoder::Rebuilt& rebuilt) {
                    missing[rebuilt.number] = false;
                    damage -= carrier - rebuilt.number <= reach ? harm(rebuilt.number) : 0;
                });
            }
        }
    }
    return damage / static_cast<double>(passes);
}

Overlap Planner::best_overlap(std::span<const FrameCosts> costs, double price) const {
    constexpr std::array overlaps{Overlap::none, Overlap::parities, Overlap::all};
    std::array<double, overlaps.size()> totals{};
    std::ranges::transform(overlaps, totals.begin(), [&](Overlap overlap) {
        const Plan tried = plan(costs, price, overlap);
        return tried_damage(costs, tried) + price * tried.bytes;
    });
    return overlaps[std::ranges::min_element(totals) - totals.begin()];
}

Plan Planner::plan_within(std::span<const FrameCosts> costs, double most_bytes, double price, Overlap overlap) const {
    constexpr int refinements = 6;
    Plan fitting = plan(costs, price, overlap);
    while (fitting.bytes > std::max(most_bytes, 0.0)) {
        price *= 2;
        fitting = plan(costs, price, overlap);
    }
    double too_low = price / 2;
    for (int round = 0; round < refinements; ++round) {
        const double middle = std::sqrt(too_low * price);
        if (Plan tried = plan(costs, middle, overlap); tried.bytes <= most_bytes) {
            fitting = std::move(tried);
            price = middle;
        } else {
            too_low = middle;
        }
    }
    return fitting;
}

}  // namespace ghostnote
