#include "common/loss/pattern.hpp"

#include <cmath>
#include <utility>

namespace ghostnote {

LossPattern::LossPattern(LossModel model, std::uint64_t seed) : model_(std::move(model)), seed_(seed) {}

bool LossPattern::lost(FrameIndex packet) {
    return packet >= 0 && std::visit([&](const auto& model) { return this->lost(model, packet); }, model_);
}

bool LossPattern::lost(const MarkovLoss& model, FrameIndex packet) {
    if (packet < chain_.next - remembered_packets) {
        chain_ = Chain{Random(seed_)};
    }
    for (; chain_.next <= packet; ++chain_.next) {
        chain_.bad ^= chain_.random.chance(model.chance_of_leaving(chain_.bad));
        chain_.recent[chain_.next % remembered_packets] = chain_.random.chance(model.chance_of_loss(chain_.bad));
    }
    return chain_.recent[packet % remembered_packets];
}

bool LossPattern::lost(const OutageLoss& model, FrameIndex packet) const {
    // Each period holds one whole outage, at a place that the seed picks in the later half of the room for it.
    const double start_ms = std::floor((model.period_ms - model.length_ms) * (1 + Random(seed_).uniform()) / 2);
    const double time_ms = std::fmod(static_cast<double>(packet * frame_duration.count()), model.period_ms);
    return time_ms >= start_ms && time_ms < start_ms + model.length_ms;
}

bool LossPattern::lost(const TraceLoss& model, FrameIndex packet) {
    return packet < std::ssize(model.lost) && model.lost[packet];
}

TraceLoss trace_of(LossPattern pattern, FrameIndex packets) {
    TraceLoss trace;
    for (FrameIndex packet = 0; packet < packets; ++packet) {
        trace.lost.push_back(pattern.lost(packet));
    }
    return trace;
}

}  // namespace ghostnote
