#include "tools/sound/restore/splice.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/dsp/correlation.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/interpolator.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr SampleIndex reach = Interpolator::reach;

/// The samples beside a join that its model is fitted to.
constexpr SampleIndex model_samples = 4096;

/// How far a donor may move from the plan, and how much sound it is aligned on.
constexpr double slack_seconds = 0.008;
constexpr double alignment_seconds = 0.03;

/// The frames and bands of the band gain, and how far it may go either way.
constexpr double hop_seconds = 512.0 / sample_rate;
constexpr std::size_t band_count = 32;
constexpr float most_gain_db = 9;

using Waveform = std::vector<float>;

Stretch shifted(Stretch stretch, SampleIndex lag) {
    return {stretch.start + lag, stretch.end + lag};
}

Waveform channel_of(std::span<const float> interleaved, int channel, int channels) {
    Waveform samples(interleaved.size() / channels);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        samples[i] = interleaved[i * channels + channel];
    }
    return samples;
}

/// Adds to one channel of `interleaved`, and keeps the sum under the recording's ceiling.
void add_to_channel(const Recording& recording, std::span<const float> change, int channel,
                    std::span<float> interleaved) {
    for (std::size_t i = 0; i < change.size(); ++i) {
        float& value = interleaved[i * recording.channels() + channel];
        value = std::clamp(value + change[i], -recording.ceiling(), recording.ceiling());
    }
}

/// The lag near the planned one at which the donor's surroundings best match the `sides` of its place.
SampleIndex align(const Recording& recording, std::span<const Stretch> sides, SampleIndex planned) {
    const SampleIndex slack = recording.samples_in(slack_seconds);
    Aligner aligner(sides[0].length() + 2 * slack);
    SampleIndex best = planned;
    float best_fit = 0;
    for (const Stretch side : sides) {
        const Waveform searched = recording.read_mono({side.start + planned - slack, side.end + planned + slack});
        const SampleIndex lag =
            planned - slack + static_cast<SampleIndex>(aligner.align(recording.read_mono(side), searched));
        float fit = 0;
        for (const Stretch compared : sides) {
            fit += correlation(recording.read_mono(compared), recording.read_mono(shifted(compared, lag)));
        }
        if (fit > best_fit) {
            best_fit = fit;
            best = lag;
        }
    }
    return best;
}

using BandLevels = std::array<float, band_count>;

BandLayout layout_for(int rate) {
    return {.count = band_count, .highest_hz = std::min(16000.0, rate / 2.0), .open_ended = true, .rate = rate};
}

/// The splice's G. It moves the level of each band and frame of a donor towards that of the donor and its alternatives
/// together, so what they agree on stays, and what only the donor has is turned down. The gain is limited, and is the
/// same in every channel.
class LevelMatcher {
public:
    explicit LevelMatcher(Recording& recording)
        : recording_(recording),
          window_(sine_window(2 * recording.samples_in(hop_seconds))),
          meter_(layout_for(recording.rate()), window_, quick_fft_size(window_.size())),
          mixer_(layout_for(recording.rate()), quick_fft_size(window_.size())),
          spectrum_(mixer_.make_spectrum()) {}

    /// `place` holds the donor from `lag`. Only frames that lie wholly inside it change, so the gain is 1 at its edges.
    void match(Stretch place, SampleIndex lag, std::span<const Alternative> alternatives) {
        const SampleIndex hop = std::ssize(window_) / 2;
        for (Stretch frame{place.start, place.start + 2 * hop}; frame.end <= place.end; frame = shifted(frame, hop)) {
            const BandLevels gains = extra_gains(frame, lag, alternatives);
            const std::vector<float> donor = recording_.read(shifted(frame, lag));
            std::vector<float> sound = recording_.read(frame);
            for (int channel = 0; channel < recording_.channels(); ++channel) {
                Waveform block = channel_of(donor, channel, recording_.channels());
                multiply(block, block, window_);
                mixer_.analyse(block, spectrum_);
                mixer_.add(spectrum_, gains);
                multiply(block, mixer_.finish(), window_);
                add_to_channel(recording_, block, channel, sound);
            }
            recording_.write(frame.start, sound);
        }
    }

private:
    BandLevels levels_db(Stretch frame) {
        BandLevels levels{};
        meter_.measure(recording_.read_mono(frame), levels);
        std::ranges::transform(levels, levels.begin(), [](float power) { return power_to_db(power + 1e-14F); });
        return levels;
    }

    /// For each band, its gain less 1.
    BandLevels extra_gains(Stretch frame, SampleIndex lag, std::span<const Alternative> alternatives) {
        const BandLevels own = levels_db(shifted(frame, lag));
        BandLevels gains{};
        float total = 1;
        for (const Alternative& alternative : alternatives) {
            add_scaled(gains, levels_db(shifted(frame, alternative.lag)), alternative.weight);
            add_scaled(gains, own, -alternative.weight);
            total += alternative.weight;
        }
        for (float& gain : gains) {
            gain = db_to_amplitude(std::clamp(gain / total, -most_gain_db, most_gain_db)) - 1;
        }
        return gains;
    }

    Recording& recording_;
    std::vector<float> window_;
    BandMeter meter_;
    BandMixer mixer_;
    BandMixer::Spectrum spectrum_;
};

/// One channel of the sound beside a place, in order of time towards it.
struct Side {
    Waveform own;    ///< x
    Waveform donor;  ///< d

    [[nodiscard]] Waveform difference() const {
        Waveform result(own.end() - reach, own.end());
        add_scaled(result, std::span(donor).last(reach), -1);
        return result;
    }
};

enum class Edge : std::uint8_t { first, last };

/// Works out K(x - d) for one place and donor. With no `lag`, d is silence. The stream's `Predictor` fits one model to
/// the music alone, so that it serves many donors. With one donor, a model of both, for each channel, is more exact.
class EdgeCorrector {
public:
    EdgeCorrector(const Recording& recording, Stretch place, std::optional<SampleIndex> lag)
        : recording_(recording), place_(place), lag_(lag) {}

    /// Over the whole place.
    Waveform from_both_edges(int channel) {
        const Waveform before = observe(Edge::first, channel).difference();
        Waveform after = observe(Edge::last, channel).difference();
        std::ranges::reverse(after);
        Waveform correction(place_.length());
        Interpolator interpolator(correction.size(), Interpolator::Edges::both);
        interpolator.set_model(model_.fit());
        interpolator.fill(before, correction, after);
        return correction;
    }

    /// From the edge inwards, dying out by the middle of the place. The model is the same backwards in time.
    Waveform from_edge(Edge edge, int channel) {
        const Waveform beside = observe(edge, channel).difference();
        Waveform correction(std::min(max_interpolated_samples, place_.length() / 2));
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
                                : Waveform(model_samples)};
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
void correct(Recording& recording, Stretch place, Edge edge, int channel, Waveform correction) {
    const SampleIndex start = edge == Edge::first ? place.start : place.end - std::ssize(correction);
    if (edge == Edge::last) {
        std::ranges::reverse(correction);
    }
    std::vector<float> sound = recording.read({start, start + std::ssize(correction)});
    add_to_channel(recording, correction, channel, sound);
    recording.write(start, sound);
}

/// Only the last patch of a gap has sound after it to join.
void splice_patch(Recording& recording, const Patch& patch, bool last) {
    constexpr SampleIndex block_samples = 65536;
    const Stretch place = patch.place;
    const SampleIndex context = recording.samples_in(alignment_seconds);
    const std::array<Stretch, 2> sides{{{place.start - context, place.start}, {place.end, place.end + context}}};
    const SampleIndex lag = align(recording, std::span(sides).first(last ? 2 : 1), patch.lag);
    for (SampleIndex start = place.start; start < place.end; start += block_samples) {
        recording.write(start, recording.read(shifted({start, std::min(start + block_samples, place.end)}, lag)));
    }
    LevelMatcher(recording).match(place, lag, patch.alternatives);
    EdgeCorrector splice(recording, place, lag);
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

SampleIndex splice_margin(const Recording& recording) {
    return recording.samples_in(slack_seconds) + std::max(reach, recording.samples_in(alignment_seconds));
}

void splice_patches(Recording& recording, std::span<const Patch> patches) {
    for (const Patch& patch : patches) {
        splice_patch(recording, patch, &patch == &patches.back());
    }
}

void interpolate(Recording& recording, Stretch gap) {
    recording.write(gap.start, std::vector<float>(gap.length() * recording.channels()));
    EdgeCorrector splice(recording, gap, std::nullopt);
    for (int channel = 0; channel < recording.channels(); ++channel) {
        correct(recording, gap, Edge::first, channel, splice.from_both_edges(channel));
    }
}

}  // namespace ghostnote
