#include "tools/sound/wavelet/analysis.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <optional>
#include <span>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"
#include "tools/sound/wavelet/cutoff_search.hpp"
#include "tools/sound/wavelet/layout.hpp"
#include "tools/sound/wavelet/steady_part.hpp"
#include "tools/sound/wavelet/transform.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double scale_row_seconds = 0.02;

/// With one level, the scale band's quantisation noise would reach midway to the next harmonic.
constexpr int fewest_usual_levels = 2;

constexpr double edge_window_seconds = 0.005;
constexpr double least_edge_ratio = 30;

/// Samples this far under the peak are silence, and energies this far under it are all alike.
constexpr float silent_share = 1e-5F;
constexpr double quiet_share = 1e-7;

std::vector<double> choose_cutoffs(const NoteModel& bare_model, const Coefficients& frames,
                                   const TransformSettings& settings) {
    const auto usual = static_cast<int>(std::lround(std::log2(scale_row_seconds * bare_model.pitch_hz())));
    const int most = std::min(static_cast<int>(std::bit_width(static_cast<unsigned>(frames.rows()))) - 1, max_levels);
    if (!settings.cutoffs.empty()) {
        return {settings.cutoffs.begin(), settings.cutoffs.begin() + std::min<int>(std::ssize(settings.cutoffs), most)};
    }
    const int levels = std::clamp(settings.levels.value_or(std::max(usual, fewest_usual_levels)), 1, most);
    return settings.fit_cutoffs ? SidebandSpectra(frames).fit_cutoffs(levels) : octave_cutoffs(levels);
}

/// The samples of one transient, and the wider span that its frames may read.
struct TransientCut {
    int begin = 0;
    int end = 0;
    int source_begin = 0;
    int source_end = 0;
};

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

/// The transients cover all but the steady part and the silence at the sound's ends. A sudden start or stop gets a cut
/// at that very sample, so that the loud side's quantisation noise does not spill into the quiet side.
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

/// The frames of a transient. They overhang it, into the steady part on one side and its own mirror image on the other.
LayerAnalysis analyse_transient(const Layout& layout, const TransientCut& cut, std::span<const float> sound) {
    const std::span<const float> source = sound.subspan(cut.source_begin, cut.source_end - cut.source_begin);
    std::vector<double> padded(static_cast<std::size_t>(layout.frames() + 1) * layout.channels());
    const int first = cut.begin - cut.source_begin - layout.channels();
    for (int i = 0; i < std::ssize(padded); ++i) {
        padded[i] = source[reflect(first + i, static_cast<int>(source.size()))];
    }
    const Coefficients frames = CosineBank(layout.channels()).analyse(padded);
    return {.frames = frames, .subbands = {frames}};
}

}  // namespace

NoteAnalysis analyse_note(const NamedNote& note, const TransformSettings& settings) {
    const auto& [audio, name] = note;
    const std::span<const float> sound = audio.interleaved;
    if (std::ssize(sound) > max_note_samples) {
        throw Error("{}: too long: a note may last {} s at this sample rate", name, max_note_samples / audio.rate);
    }
    NoteAnalysis analysis{.bare_model = {.rate = audio.rate, .samples = static_cast<int>(sound.size())}};
    NoteModel& bare_model = analysis.bare_model;
    bare_model.warp = find_steady_part(sound, audio.rate, name);
    analysis.power = std::inner_product(sound.begin(), sound.end(), sound.begin(), 0.0) / bare_model.samples;

    analysis.steady.frames = CosineBank(bare_model.warp.period).analyse(warp_time(bare_model.warp, sound));
    bare_model.cutoffs = choose_cutoffs(bare_model, analysis.steady.frames, settings);
    const Layout layout = Layout::of_steady_part(bare_model);
    if (!layout.is_affordable()) {
        throw Error("{}: too long for frequency warping, whose time grows as the square of the length", name);
    }
    analysis.steady.subbands = layout.split(analysis.steady.frames);

    for (const TransientCut& cut : cut_transients(sound, audio.rate, SteadySpan(bare_model))) {
        bare_model.transients.push_back({.start = cut.begin, .samples = cut.end - cut.begin});
        analysis.transients.push_back(
            analyse_transient(Layout::of_transient(bare_model, cut.end - cut.begin), cut, sound));
    }
    return analysis;
}

}  // namespace ghostnote::wavelet
