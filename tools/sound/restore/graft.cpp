#include "tools/sound/restore/graft.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "common/conceal/interpolator.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "tools/sound/restore/shaping.hpp"

namespace ghostnote {
namespace {

constexpr SampleIndex reach = Interpolator::reach;

/// The samples beside a join that its model is fitted to.
constexpr SampleIndex model_samples = 4096;

/// How far a donor may move from the plan, and how much sound it is aligned on.
constexpr double slack_seconds = 0.008;
constexpr double alignment_seconds = 0.03;

using Channel = std::vector<float>;

Stretch shifted(Stretch stretch, SampleIndex lag) {
    return {stretch.start + lag, stretch.end + lag};
}

Channel channel_of(std::span<const float> interleaved, int channel, int channels) {
    Channel samples(interleaved.size() / channels);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        samples[i] = interleaved[i * channels + channel];
    }
    return samples;
}

/// The lag near the planned one at which the donor's surroundings best match the `sides` of its place.
SampleIndex align(const Recording& recording, std::span<const Stretch> sides, SampleIndex planned) {
    const SampleIndex slack = recording.samples_in(slack_seconds);
    Aligner aligner(sides[0].length() + 2 * slack);
    SampleIndex best = planned;
    float best_fit = 0;
    for (const Stretch side : sides) {
        const Channel searched = recording.read_mono({side.start + planned - slack, side.end + planned + slack});
        const SampleIndex lag =
            planned - slack + static_cast<SampleIndex>(aligner.align(recording.read_mono(side), searched));
        float fit = 0;
        for (const Stretch judge : sides) {
            fit += correlation(recording.read_mono(judge), recording.read_mono(shifted(judge, lag)));
        }
        if (fit > best_fit) {
            best_fit = fit;
            best = lag;
        }
    }
    return best;
}

/// One channel of the sound beside a place, in order of time towards it.
struct Side {
    Channel own;    ///< x
    Channel donor;  ///< d

    [[nodiscard]] Channel difference() const {
        Channel result(own.end() - reach, own.end());
        add_scaled(result, std::span(donor).last(reach), -1);
        return result;
    }
};

enum class Edge : std::uint8_t { first, last };

/// Works out K(x - d) for one place and donor. With no `lag`, d is silence.
class Splice {
public:
    Splice(const Recording& recording, Stretch place, std::optional<SampleIndex> lag)
        : recording_(recording), place_(place), lag_(lag) {}

    /// Over the whole place.
    Channel from_both_edges(int channel) {
        const Channel before = observe(Edge::first, channel).difference();
        Channel after = observe(Edge::last, channel).difference();
        std::ranges::reverse(after);
        Channel correction(place_.length());
        Interpolator interpolator(correction.size(), Interpolator::Edges::both);
        interpolator.set_model(model_.fit());
        interpolator.fill(before, correction, after);
        return correction;
    }

    /// From the edge inwards, dying out by the middle of the place. The model is the same backwards in time.
    Channel from_edge(Edge edge, int channel) {
        const Channel beside = observe(edge, channel).difference();
        Channel correction(std::min(max_interpolated_samples, place_.length() / 2));
        Interpolator interpolator(correction.size(), Interpolator::Edges::first_only);
        interpolator.set_model(model_.fit());
        interpolator.fill(beside, correction, {});
        const std::vector<float> fade = fade_in(correction.size());
        std::transform(correction.begin(), correction.end(), fade.rbegin(), correction.begin(), std::multiplies{});
        return correction;
    }

private:
    /// The model learns the donor's tones too, since it has to carry them on to take them away.
    Side observe(Edge edge, int channel) {
        const Stretch stretch = edge == Edge::first ? Stretch{place_.start - model_samples, place_.start}
                                                    : Stretch{place_.end, place_.end + model_samples};
        const int channels = recording_.channels();
        Side side{.own = channel_of(recording_.read(stretch), channel, channels),
                  .donor = lag_ ? channel_of(recording_.read(shifted(stretch, *lag_)), channel, channels)
                                : Channel(model_samples)};
        if (edge == Edge::last) {
            std::ranges::reverse(side.own);
            std::ranges::reverse(side.donor);
        }
        model_.observe(side.own);
        model_.observe(side.donor);
        return side;
    }

    const Recording& recording_;
    Stretch place_;
    std::optional<SampleIndex> lag_;
    Autoregression model_{model_samples};
};

/// Adds a correction to one channel of the recording, from an edge of the place inwards.
void correct(Recording& recording, Stretch place, Edge edge, int channel, Channel correction) {
    const SampleIndex start = edge == Edge::first ? place.start : place.end - std::ssize(correction);
    if (edge == Edge::last) {
        std::ranges::reverse(correction);
    }
    std::vector<float> sound = recording.read({start, start + std::ssize(correction)});
    for (std::size_t i = 0; i < correction.size(); ++i) {
        float& value = sound[i * recording.channels() + channel];
        value = std::clamp(value + correction[i], -recording.ceiling(), recording.ceiling());
    }
    recording.write(start, sound);
}

/// Only the last patch of a gap has sound after it to join.
void graft_patch(Recording& recording, const Patch& patch, bool last) {
    constexpr SampleIndex block_samples = 65536;
    const Stretch place = patch.place;
    const SampleIndex context = recording.samples_in(alignment_seconds);
    const std::array<Stretch, 2> sides{{{place.start - context, place.start}, {place.end, place.end + context}}};
    const SampleIndex lag = align(recording, std::span(sides).first(last ? 2 : 1), patch.lag);
    for (SampleIndex start = place.start; start < place.end; start += block_samples) {
        recording.write(start, recording.read(shifted({start, std::min(start + block_samples, place.end)}, lag)));
    }
    shape_levels(recording, place, lag, patch.rivals);
    Splice splice(recording, place, lag);
    for (int channel = 0; channel < recording.channels(); ++channel) {
        if (last && place.length() <= max_interpolated_samples) {
            correct(recording, place, Edge::first, channel, splice.from_both_edges(channel));
            continue;
        }
        correct(recording, place, Edge::first, channel, splice.from_edge(Edge::first, channel));
        if (last) {
            correct(recording, place, Edge::last, channel, splice.from_edge(Edge::last, channel));
        }
    }
}

}  // namespace

SampleIndex graft_margin(const Recording& recording) {
    return recording.samples_in(slack_seconds) + std::max(reach, recording.samples_in(alignment_seconds));
}

void graft(Recording& recording, std::span<const Patch> patches) {
    for (const Patch& patch : patches) {
        graft_patch(recording, patch, &patch == &patches.back());
    }
}

void interpolate(Recording& recording, Stretch gap) {
    recording.write(gap.start, std::vector<float>(gap.length() * recording.channels()));
    Splice splice(recording, gap, std::nullopt);
    for (int channel = 0; channel < recording.channels(); ++channel) {
        correct(recording, gap, Edge::first, channel, splice.from_both_edges(channel));
    }
}

}  // namespace ghostnote
