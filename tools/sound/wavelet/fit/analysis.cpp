#include "tools/sound/wavelet/fit/analysis.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "common/base/error.hpp"
#include "tools/sound/wavelet/fit/transients.hpp"
#include "tools/sound/wavelet/model/layout.hpp"
#include "tools/sound/wavelet/pitch/steady_part.hpp"
#include "tools/sound/wavelet/transform/cosine_bank.hpp"
#include "tools/sound/wavelet/transform/cutoff_search.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr double scale_row_seconds = 0.02;

/// With one level, the scale band's quantisation noise would reach midway to the next harmonic.
constexpr int fewest_usual_levels = 2;

std::vector<double> choose_cutoffs(const NoteModel& outline, const Coefficients& frames,
                                   const TransformSettings& settings) {
    const auto usual = static_cast<int>(std::lround(std::log2(scale_row_seconds * outline.pitch_hz())));
    const int most = std::min(static_cast<int>(std::bit_width(static_cast<unsigned>(frames.rows()))) - 1, max_levels);
    if (!settings.cutoffs.empty()) {
        return {settings.cutoffs.begin(), settings.cutoffs.begin() + std::min<int>(std::ssize(settings.cutoffs), most)};
    }
    const int levels = std::clamp(settings.levels.value_or(std::max(usual, fewest_usual_levels)), 1, most);
    return settings.fit_cutoffs ? SidebandSpectra(frames).fit_cutoffs(levels) : octave_cutoffs(levels);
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
    NoteAnalysis analysis{.outline = {.rate = audio.rate, .samples = static_cast<int>(sound.size())}};
    NoteModel& outline = analysis.outline;
    outline.warp = find_steady_part(sound, audio.rate, name);
    analysis.power = std::inner_product(sound.begin(), sound.end(), sound.begin(), 0.0) / outline.samples;

    analysis.steady.frames = CosineBank(outline.warp.period).analyse(warp_time(outline.warp, sound));
    outline.cutoffs = choose_cutoffs(outline, analysis.steady.frames, settings);
    const Layout layout = Layout::of_steady_part(outline);
    if (!layout.is_affordable()) {
        throw Error("{}: too long for frequency warping, whose time grows as the square of the length", name);
    }
    analysis.steady.subbands = layout.split(analysis.steady.frames);

    for (const TransientCut& cut : cut_transients(sound, audio.rate, SteadySpan(outline))) {
        outline.transients.push_back({.start = cut.begin, .samples = cut.end - cut.begin});
        analysis.transients.push_back(
            analyse_transient(Layout::of_transient(outline, cut.end - cut.begin), cut, sound));
    }
    return analysis;
}

}  // namespace ghostnote::wavelet
