#include "tools/sound/wavelet/layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/dsp/window.hpp"

// The file's grids take their sizes from here. So the arithmetic is of kinds that every machine rounds alike.
namespace ghostnote::wavelet {
namespace {

constexpr std::array<double, max_coarseness + 1> tile_scales{1, 1.5, 2, 3, 4, 6, 10};
constexpr double transient_frame_seconds = 0.005;
constexpr double crossfade_seconds = 0.004;

/// At each end of the steady part, where a mirrored frame has the greater share.
constexpr double aliased_periods = 0.5;

/// How many things come in `seconds`, rounded to a whole number of blocks, and at least one.
int count_in(double seconds, double hz, int block) {
    return block * std::max(static_cast<int>(std::lround(seconds * hz / block)), 1);
}

}  // namespace

Partition::Partition(int channels, double channel_hz, double erbs, int unit) {
    // An ERB at f Hz is 0.108 (f + 229) Hz wide.
    const double knee = 229 / channel_hz;
    for (int edge = 1; edge < channels;) {
        edges_.push_back(edge);
        edge += unit * std::max(static_cast<int>(std::lround((edge + knee) * 0.108 * erbs / unit)), 1);
    }
    edges_.push_back(channels);
    for (int run = 0; run < count(); ++run) {
        runs_.resize(end(run), run);
    }
}

Layout Layout::of_steady_part(const NoteModel& model) {
    const TimeWarp& warp = model.warp;
    const double periods = static_cast<double>(warp.knots.size() - 1) * warp.periods_per_knot;
    const double frame_hz = periods * TimeWarp::knot_units * model.rate / (warp.knots.back() - warp.knots.front());
    constexpr Tiles tiles{
        .group_erbs = 0.3, .zone_erbs = 1, .region_erbs = 3, .step_seconds = 0.04, .gain_seconds = 0.05};
    return {warp.period, frame_hz, warp.periods - 1, model.cutoffs, tiles, model.coarseness};
}

Layout Layout::of_transient(const NoteModel& model, int samples) {
    const int channels = count_in(transient_frame_seconds, model.rate, 8);
    constexpr Tiles tiles{
        .group_erbs = 1, .zone_erbs = 1.5, .region_erbs = 4, .step_seconds = 0.008, .gain_seconds = 0.008};
    return {channels,        static_cast<double>(model.rate) / channels, divide_up(samples, channels) + 1, {}, tiles,
            model.coarseness};
}

Layout::Layout(int channels, double frame_hz, int frames, std::span<const double> cutoffs, Tiles tiles, int coarseness)
    : channels_(channels),
      channel_hz_(frame_hz / 2),
      frames_(frames),
      whole_frames_(divide_up(frames, 1 << cutoffs.size()) << cutoffs.size()),
      margin_(cutoffs.empty() ? 0 : WaveletTree::reach << cutoffs.size()),
      tree_(whole_frames_ + 2 * margin_, cutoffs),
      groups_(channels, channel_hz_, tiles.group_erbs * tile_scales[coarseness], 1),
      zones_(channels, channel_hz_, tiles.zone_erbs * std::sqrt(tile_scales[coarseness]), 2),
      regions_(channels, channel_hz_, tiles.region_erbs * std::sqrt(tile_scales[coarseness]), 2),
      step_frames_(count_in(tiles.step_seconds * tile_scales[coarseness], frame_hz, 1 << levels())),
      gain_frames_(count_in(tiles.gain_seconds * tile_scales[coarseness], frame_hz, 1 << levels())) {
    for (int subband = 0; subband <= levels(); ++subband) {
        placements_.push_back(place(subband));
    }
}

Layout::Placement Layout::place(int subband) const {
    // Strides come from sines and tangents, so their last bits are dropped.
    const auto stride = [&](double across) { return std::round(tree_.stride(subband, across) * 1024) / 1024; };
    const auto [shortest, longest] = std::minmax({stride(0), stride(0.5), stride(1)});
    const double usual = stride(subband < levels() ? 0.5 : 0);
    // The filters are not quite symmetric, so the strong scale band needs a true row beyond each end.
    const int guard = subband == levels() && levels() > 0 ? 1 : 0;
    Placement placement{.first_row = static_cast<int>(margin_ / longest) - guard};
    const int end =
        std::min(static_cast<int>(std::ceil((margin_ + whole_frames_) / shortest)) + guard, tree_.rows(subband));
    for (int row = placement.first_row; row < end; ++row) {
        placement.frames.push_back(std::clamp(static_cast<int>((row + 0.5) * usual) - margin_, 0, frames_ - 1));
    }
    return placement;
}

bool Layout::is_affordable() const {
    constexpr int recursion_cost = 16;  // Making the Laguerre sequences takes as long as this many more channels.
    return tree_.warping_work() * (channels_ + recursion_cost) < 4e10;
}

std::vector<Coefficients> Layout::split(const Coefficients& frames) const {
    std::vector<Coefficients> subbands =
        tree_.analyse(mirrored_rows(mirrored_rows(frames, 0, whole_frames_), -margin_, whole_frames_ + 2 * margin_));
    for (int subband = 0; subband <= levels(); ++subband) {
        subbands[subband] = mirrored_rows(subbands[subband], placements_[subband].first_row, rows(subband));
    }
    return subbands;
}

Coefficients Layout::join(std::span<const Coefficients> subbands, int spare) const {
    std::vector<Coefficients> whole;
    for (int subband = 0; subband <= levels(); ++subband) {
        whole.push_back(mirrored_rows(subbands[subband], -placements_[subband].first_row, tree_.rows(subband)));
    }
    return mirrored_rows(tree_.synthesise(std::move(whole)), margin_ - spare, frames_ + 2 * spare);
}

SteadySpan::SteadySpan(const NoteModel& model)
    : begin(std::clamp(static_cast<int>(model.warp.time_at(aliased_periods)) + 1, 0, model.samples)),
      end(std::clamp(static_cast<int>(model.warp.time_at(model.warp.periods - aliased_periods)), begin, model.samples)),
      fade(static_cast<int>(crossfade_seconds * model.rate)) {}

float SteadySpan::share(int time) const {
    const int inside = std::min(time - begin, end - 1 - time);
    return smooth_step(std::clamp((static_cast<float>(inside) + 0.5F) / static_cast<float>(fade), 0.0F, 1.0F));
}

}  // namespace ghostnote::wavelet
