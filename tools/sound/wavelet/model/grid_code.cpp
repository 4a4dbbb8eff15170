#include "tools/sound/wavelet/model/grid_code.hpp"

namespace ghostnote::wavelet {
namespace {

/// 256 * value * 2^(half_octaves / 2)
std::int64_t rescale_kept(int value, int half_octaves) {
    constexpr int furthest = 20;
    const int raised = std::clamp(half_octaves, -furthest, furthest) + furthest;
    const std::int64_t factor = std::int64_t{raised % 2 == 0 ? 256 : 362} << raised / 2;
    return value * factor / (1 << furthest / 2);
}

}  // namespace

ScaleForecast::Past ScaleForecast::past(int row, int channel) const {
    if (row == 0) {
        return {};
    }
    const int zone = layout_.zones().of(channel);
    const auto step = [&](int at) { return layer_.steps(layout_.step_segment(layout_.levels(), at), zone); };
    const auto value = [&](int at) {
        return rescale_kept(layer_.subbands.back().kept(at, channel), step(at) - step(row));
    };
    return {value(row - 1), value(std::max(row - 2, 0))};
}

int ScaleForecast::apply(int rule, Past past) {
    const std::int64_t sum = rules[rule][0] * past[0] + rules[rule][1] * past[1];
    return static_cast<int>(std::clamp<std::int64_t>((sum + (sum < 0 ? -511 : 511)) / 1024, -max_kept, max_kept));
}

int ScaleForecast::best_rule(int zone) const {
    const Grid<int>& kept = layer_.subbands.back().kept;
    std::array<std::int64_t, rules.size()> errors{};
    for (int row = 1; row < kept.rows(); ++row) {
        for (int channel = layout_.zones().first(zone); channel < layout_.zones().end(zone); ++channel) {
            const Past before = past(row, channel);
            for (int rule = 0; rule < std::ssize(rules); ++rule) {
                errors[rule] += std::abs(kept(row, channel) - apply(rule, before));
            }
        }
    }
    return static_cast<int>(std::ranges::min_element(errors) - errors.begin());
}

int Activity::context(int channel) const {
    const int* own = &means_[channel + 2];
    const auto expected = static_cast<unsigned>((6 * own[0] + 2 * own[-1] + own[-2] + own[1] + 2 * last_) / 6);
    if (expected < 4) {
        return static_cast<int>(expected + 1) / 2;
    }
    // Two contexts to an octave.
    const auto length = static_cast<int>(std::bit_width(expected));
    return std::min(2 * length - 3 + static_cast<int>(expected >> (length - 2) & 1U), contexts - 1);
}

void Activity::learn(int channel, int value) {
    last_ = 16 * std::min(std::abs(value), 4096);
    int& mean = means_[channel + 2];
    mean = (3 * mean + last_) / 4;
}

void Activity::deflate() {
    for (int& mean : means_) {
        mean = mean * 3 / 4;
    }
}

}  // namespace ghostnote::wavelet
