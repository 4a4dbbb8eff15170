#include "server/analysis/protection/loss_chain.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

MarkovLoss bursts(double lost, double kept, double count) {
    if (lost <= 0 || kept <= 0) {
        return {.loss_when_good = lost > 0 ? 1.0 : 0.0};
    }
    count = std::min({count, lost, kept});
    return {.good_to_bad = count / kept, .bad_to_good = count / lost};
}

MarkovLoss as_chain(const MarkovLoss& model) {
    return model;
}

MarkovLoss as_chain(const OutageLoss& model) {
    constexpr auto frame_ms = static_cast<double>(frame_duration.count());
    return bursts(model.length_ms / frame_ms, (model.period_ms - model.length_ms) / frame_ms, 1);
}

MarkovLoss as_chain(const TraceLoss& model) {
    double lost = 0;
    double count = 0;
    for (std::size_t packet = 0; packet < model.lost.size(); ++packet) {
        lost += model.lost[packet] ? 1 : 0;
        count += model.lost[packet] && (packet == 0 || !model.lost[packet - 1]) ? 1 : 0;
    }
    return bursts(lost, static_cast<double>(model.lost.size()) - lost, count);
}

}  // namespace

LossChain::LossChain(const LossModel& model) {
    const MarkovLoss chain = std::visit([](const auto& kind) { return as_chain(kind); }, model);
    good_to_bad_ = chain.good_to_bad;
    bad_to_good_ = chain.bad_to_good;
    loss_ = {chain.loss_when_good, chain.loss_when_bad};
}

LossChain::States LossChain::settled() const {
    const double bad = good_to_bad_ > 0 ? good_to_bad_ / (good_to_bad_ + bad_to_good_) : 0;
    return {1 - bad, bad};
}

double LossChain::rate() const {
    const States states = settled();
    return states[0] * loss_[0] + states[1] * loss_[1];
}

double LossChain::persistence() const {
    const redundancy::Members last = redundancy::member_at(1);
    return rate() > 0 ? 1 - chance_of_repair(last, last) / rate() : 0;
}

// The forward algorithm, from the oldest frame to the carrier.
double LossChain::chance_of_repair(redundancy::Members members, redundancy::Members lost) const {
    States states = settled();
    for (int distance = redundancy::reach_frames; distance >= 1; --distance) {
        if (const redundancy::Members member = redundancy::member_at(distance); (members & member) != 0) {
            states[0] *= member == lost ? loss_[0] : 1 - loss_[0];
            states[1] *= member == lost ? loss_[1] : 1 - loss_[1];
        }
        const double flow = states[0] * good_to_bad_ - states[1] * bad_to_good_;
        states = {states[0] - flow, states[1] + flow};
    }
    return states[0] * (1 - loss_[0]) + states[1] * (1 - loss_[1]);
}

}  // namespace ghostnote
