#include "tools/sound/wavelet/fit/transients.hpp"

#include <algorithm>
#include <optional>

#include "common/dsp/vector.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double edge_window_seconds = 0.005;
constexpr double least_edge_ratio = 30;

/// Samples this far under the peak are silence, and energies this far under it are all alike.
constexpr float silent_share = 1e-5F;
constexpr double quiet_share = 1e-7;

/// The sample between `begin` and `end` across which the energy changes most, if that is sudden.
std::optional<int> sharpest_edge(std::span<const float> sound, int begin, int end, int window, double floor) {
    const auto power_at = [sound](int time) {
        return time < std::ssize(sound) && time >= 0 ? sound[time] * sound[time] : 0.0;
    };
    double before = floor * window;
    double after = before;
    for (int i = 0; i < window; ++i) {
        before += power_at(begin - 1 - i);
        after += power_at(begin + i);
    }
    std::optional<int> edge;
    double greatest = least_edge_ratio;
    for (int time = begin; time < end; ++time) {
        if (const double ratio = std::max(before / after, after / before); ratio > greatest) {
            greatest = ratio;
            edge = time;
        }
        before += power_at(time) - power_at(time - window);
        after += power_at(time + window) - power_at(time);
    }
    return edge;
}

}  // namespace

std::vector<TransientCut> cut_transients(std::span<const float> sound, int rate, const SteadySpan& steady) {
    const float loudest = peak(sound);
    const auto is_heard = [loudest](float sample) { return std::abs(sample) > silent_share * loudest; };
    const auto first = static_cast<int>(std::ranges::find_if(sound, is_heard) - sound.begin());
    const auto last = static_cast<int>(sound.rend() - std::find_if(sound.rbegin(), sound.rend(), is_heard));
    const auto window = static_cast<int>(edge_window_seconds * rate);
    const double floor = quiet_share * loudest * loudest;
    const int onset = sharpest_edge(sound, first + window, steady.begin, window, floor).value_or(first);
    const int stop = sharpest_edge(sound, steady.end, last - window, window, floor).value_or(last);

    std::vector<TransientCut> cuts{{first, onset, first, onset},
                                   {onset, steady.begin + steady.fade, onset, stop},
                                   {steady.end - steady.fade, stop, onset, stop},
                                   {stop, last, stop, last}};
    std::erase_if(cuts, [](const TransientCut& cut) { return cut.end <= cut.begin; });
    return cuts;
}

}  // namespace ghostnote::wavelet
