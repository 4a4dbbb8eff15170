#include "tools/sound/texture/fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <Eigen/Core>

#include "common/base/error.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "server/analysis/texture/analysis.hpp"
#include "server/analysis/texture/classes.hpp"
#include "tools/sound/texture/model_file.hpp"
#include "tools/sound/texture/renderer.hpp"

namespace ghostnote {
namespace {

// Step 1: mix the channels down to the one signal that is modelled.

constexpr double cancelling_ratio = 4;  // Of the difference's power to the mean's.

std::int16_t mix_code(double gain) {
    return static_cast<std::int16_t>(std::lround(gain * ChannelMix::unity));
}

/// (first channel + sign * last channel) / 2, less its mean.
std::vector<float> combine(const Audio& audio, float sign) {
    const auto channels = static_cast<std::size_t>(audio.channels);
    std::vector<float> out(audio.samples());
    double sum = 0;
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = (audio.interleaved[i * channels] + sign * audio.interleaved[(i + 1) * channels - 1]) / 2;
        sum += out[i];
    }
    const auto offset = static_cast<float>(sum / static_cast<double>(out.size()));
    std::ranges::transform(out, out.begin(), [offset](float sample) { return sample - offset; });
    return out;
}

struct MonoSignal {
    std::vector<float> mono;           ///< With no constant offset.
    std::vector<ChannelMix> channels;  ///< Gives back each channel's level, and their correlation.
};

/// The one signal that is modelled: the mean of the channels, or half their difference if the mean mostly cancels.
/// `audio` is not empty.
MonoSignal mix_down(const Audio& audio) {
    std::vector<float> main = combine(audio, 1);
    if (audio.channels == 1) {
        return {std::move(main), {ChannelMix{}}};
    }
    std::vector<float> other = combine(audio, -1);
    const auto product = [](const std::vector<float>& a, const std::vector<float>& b) {
        return Eigen::VectorXf::Map(a.data(), std::ssize(a))
            .cast<double>()
            .dot(Eigen::VectorXf::Map(b.data(), std::ssize(b)).cast<double>());
    };
    const bool cancels = product(other, other) > cancelling_ratio * product(main, main);
    if (cancels) {
        main.swap(other);
    }
    // The other signal is a share of the main one, plus a rest that the decorrelated copy stands in for.
    const double power = std::max<double>(product(main, main), level_power(1));
    const double share = product(other, main) / power;
    const double rest = std::sqrt(std::max(0.0, product(other, other) / power - share * share));
    const double sign = cancels ? -1 : 1;
    return {std::move(main),
            {{mix_code(1 + share), mix_code(rest)}, {mix_code(sign * (1 - share)), mix_code(-sign * rest)}}};
}

// Step 2: find the din and the events, and code them.

constexpr std::size_t min_texture_entries = 2;
constexpr float loudness_exponent = 0.3F;

using ClassifiedEvents = std::vector<std::vector<FrameRun>>;

/// What the file has left for events when everything else is as large as it can be.
std::size_t room_for_events(TextureModel model) {
    model.channels.resize(max_channels);
    model.colours.resize(max_texture_entries);
    model.envelopes.resize(max_texture_entries);
    model.classes.resize(max_event_classes);
    return fitted_model_bytes - write_texture_model(model).size();
}

/// The same share of each class, evenly spread from its weakest event to its strongest.
ClassifiedEvents thinned(const ClassifiedEvents& classes, double share) {
    ClassifiedEvents kept;
    for (const std::vector<FrameRun>& events : classes) {
        const auto count = static_cast<std::size_t>(std::ceil(share * static_cast<double>(events.size())));
        kept.emplace_back();
        for (std::size_t i = 0; i < count; ++i) {
            kept.back().push_back(events[(2 * i + 1) * events.size() / (2 * count)]);
        }
    }
    return kept;
}

/// As many events as fit. If one of each class is already too much, the events are cut short.
ClassifiedEvents events_to_store(const ClassifiedEvents& classes, std::size_t room) {
    std::size_t longest = max_event_frames;
    for (double share = 1;; share *= 0.97) {
        ClassifiedEvents kept = thinned(classes, share);
        std::size_t bytes = 0;
        for (std::vector<FrameRun>& events : kept) {
            for (FrameRun& event : events) {
                event.count = std::min(event.count, longest);
                bytes += event_bytes(event.count);
            }
        }
        if (bytes <= room) {
            return kept;
        }
        longest -= std::ranges::all_of(kept, [](const auto& events) { return events.size() == 1; }) ? 1 : 0;
    }
}

/// Clusters filters, and returns each one's entry. Distances and means are of atanh(k), which is unbounded, so any
/// centre is a stable filter.
template <std::size_t order, typename Describe>
std::vector<std::size_t> build_codebook(std::span<const std::size_t> frames, const Describe& describe,
                                        std::vector<std::array<ReflectionCode, order>>& codebook) {
    std::vector<float> points;
    for (const std::size_t frame : frames) {
        for (const double reflection : describe(frame)) {
            points.push_back(static_cast<float>(std::atanh(reflection)));
        }
    }
    Clustering clusters = cluster_by_scatter(points, order, min_texture_entries, max_texture_entries);
    codebook.resize(clusters.representatives.size());
    for (std::size_t i = 0; i < clusters.centres.size(); ++i) {
        codebook[i / order][i % order] = reflection_code(std::tanh(clusters.centres[i]));
    }
    return std::move(clusters.labels);
}

/// The level of a flat spectrum that is as loud as this one.
float loudness_db(std::span<const float> bands) {
    float sum = 0;
    for (const float power : bands) {
        sum += std::pow(power + level_power(1), loudness_exponent);
    }
    return power_to_db(sum / static_cast<float>(bands.size())) / loudness_exponent;
}

/// The gain at which each frame's entry is as loud as the frame.
std::vector<float> frame_gains_db(const TextureAnalysis& analysis, const TextureModel& model,
                                  std::span<const std::size_t> frames, std::span<const std::size_t> colours) {
    AllPoleAxis axis = AllPoleAxis::over_frequency(analysis.framing());
    std::vector<float> bins(analysis.framing().bins());
    std::vector<float> entries_db;
    for (const auto& colour : model.colours) {
        axis.draw(colour, bins);
        entries_db.push_back(loudness_db(analysis.to_bands(bins)));
    }
    std::vector<float> gains_db;
    gains_db.reserve(frames.size());
    for (std::size_t i = 0; i < frames.size(); ++i) {
        gains_db.push_back(loudness_db(analysis.excess_bands(frames[i])) - entries_db[colours[i]]);
    }
    return gains_db;
}

/// The levels of a whitened spectrum, as it was before the whitening.
std::vector<LevelCode> levels_of(const TextureAnalysis& analysis, std::span<const float> whitened_bands) {
    std::vector<float> tilt_db(analysis.tilt().size());
    std::ranges::transform(analysis.tilt(), tilt_db.begin(), power_to_db);
    std::vector<LevelCode> levels(whitened_bands.size());
    std::ranges::transform(analysis.to_bands(tilt_db), whitened_bands, levels.begin(),
                           [](float db, float power) { return level_code(db_to_power(db) * power); });
    return levels;
}

/// Codes frames, and fills in the codebooks and the levels that they refer to.
std::vector<EventFrame> code_frames(TextureAnalysis& analysis, std::span<const std::size_t> frames,
                                    TextureModel& model) {
    const auto colours = build_codebook(
        frames, [&](std::size_t frame) { return analysis.colour(analysis.excess_bins(frame)); }, model.colours);
    const auto envelopes = build_codebook(
        frames, [&](std::size_t frame) { return analysis.envelope(frame); }, model.envelopes);
    const std::vector<float> gains_db = frame_gains_db(analysis, model, frames, colours);
    const float strongest_db = std::ranges::max(gains_db);
    model.event_levels = levels_of(analysis, std::vector(analysis.bands().count(), db_to_power(strongest_db)));
    std::vector<EventFrame> coded;
    coded.reserve(frames.size());
    for (std::size_t i = 0; i < frames.size(); ++i) {
        coded.push_back({.gain = nearest_code(max_event_gain + (gains_db[i] - strongest_db) / level_step_db),
                         .colour = static_cast<std::uint8_t>(colours[i]),
                         .envelope = static_cast<std::uint8_t>(envelopes[i])});
    }
    return coded;
}

void add_events(TextureAnalysis& analysis, TextureModel& model) {
    const ClassifiedEvents found = classify_events(analysis, 1, max_event_classes);
    const ClassifiedEvents stored = events_to_store(found, room_for_events(model));
    std::vector<std::size_t> frames;
    for (const std::vector<FrameRun>& events : stored) {
        for (const FrameRun& event : events) {
            std::generate_n(std::back_inserter(frames), event.count, [next = event.first]() mutable { return next++; });
        }
    }
    const std::vector<EventFrame> coded = code_frames(analysis, frames, model);
    const double hours = static_cast<double>(analysis.frames()) / analysis.framing().hops_per_second() / 3600;
    const EventFrame* next = coded.data();
    for (std::size_t index = 0; index < stored.size(); ++index) {
        TextureEventClass& kind = model.classes.emplace_back();
        kind.events_per_hour = static_cast<std::uint32_t>(std::ceil(static_cast<double>(found[index].size()) / hours));
        for (const FrameRun& event : stored[index]) {
            kind.events.emplace_back(next, next + event.count);
            next += event.count;
        }
    }
}

TextureModel first_model(std::span<const float> mono, int rate) {
    TextureAnalysis analysis(mono, Framing(rate), {.longest_event = max_event_frames});
    TextureModel model{.rate = rate, .din_levels = levels_of(analysis, analysis.to_bands(analysis.din()))};
    model.event_levels.resize(model.din_levels.size());
    model.drifts.fill({.depths = std::vector<std::uint8_t>(model.din_levels.size())});
    if (!analysis.events().empty()) {
        add_events(analysis, model);
    }
    return model;
}

// Step 3: correct the model by trial syntheses, because clustering shifts its spectrum and takes away variety.

constexpr int trials = 7;
constexpr float compression = 0.15F;  // Loudness, here, is this power of a band's power.
constexpr float inaudible = 1e-9F;    // Of the whole sound's power.
constexpr float largest_step_db = 9;
constexpr float deepest_drift_db = 3;
constexpr float share_of_contrast = 0.3F;
constexpr float least_correlation = 0.02F;  // Neighbouring bands overlap, so they never drift quite apart.
constexpr std::size_t speeds = drift_hops.size();
constexpr std::size_t coherence_bands = 4;  // Coherence is measured this far apart, where the bands do not overlap.

/// A value for each band and hop.
using BandTracks = std::vector<std::vector<float>>;

/// How the loudness of a band behaves. Swings are in dB of power, to first order.
struct BandStatistics {
    float mean_db = 0;
    float contrast_db = 0;                   ///< Of its loudest tenth over its quietest two fifths.
    std::array<float, speeds> variance{};    ///< At about the speed of each drift.
    std::array<float, speeds> covariance{};  ///< With the band `coherence_bands` below.
};

float mean(std::span<const float> values) {
    return static_cast<float>(std::reduce(values.begin(), values.end(), 0.0) / static_cast<double>(values.size()));
}

BandTracks loudness_tracks(std::span<const float> signal, const Framing& framing, float floor) {
    BandMeter meter(framing.band_layout(), hann_window(framing.fft_size()), framing.fft_size());
    std::vector<float> powers(meter.bands().count());
    std::vector<float> block(meter.block_size());
    BandTracks tracks(powers.size());
    const float offset = mean(signal);
    for (std::size_t start = 0; start + block.size() <= signal.size(); start += framing.hop()) {
        std::ranges::transform(signal.subspan(start, block.size()), block.begin(), [=](float x) { return x - offset; });
        meter.measure(block, powers);
        for (std::size_t band = 0; band < powers.size(); ++band) {
            tracks[band].push_back(std::pow(powers[band] + floor, compression));
        }
    }
    return tracks;
}

/// Splits a track, less its mean, into one part for each drift. The parts meet half-way between their speeds.
std::array<std::vector<float>, speeds> split_by_speed(std::vector<float> rest) {
    const float centre = mean(rest);
    const float db_per_unit = 10 / std::log(10.0F) / compression / centre;
    std::ranges::transform(rest, rest.begin(), [=](float value) { return (value - centre) * db_per_unit; });
    std::array<std::vector<float>, speeds> parts;
    for (std::size_t speed = 0; speed + 1 < speeds; ++speed) {
        const float step = 1 - std::exp(-1 / std::sqrt(drift_hops[speed] * drift_hops[speed + 1]));
        parts[speed] = rest;
        float smooth = 0;
        const auto follow = [&](float& value) { value = smooth += step * (value - smooth); };
        std::for_each(rest.begin(), rest.end(), follow);
        std::for_each(rest.rbegin(), rest.rend(), follow);
        add_scaled(parts[speed], rest, -1.0F);
    }
    parts.back() = std::move(rest);
    return parts;
}

std::vector<BandStatistics> band_statistics(std::span<const float> signal, const Framing& framing, float floor) {
    BandTracks tracks = loudness_tracks(signal, framing, floor);
    std::vector<BandStatistics> bands(tracks.size());
    std::vector<std::array<std::vector<float>, speeds>> parts;
    for (std::size_t band = 0; band < bands.size(); ++band) {
        const std::span<float> track = tracks[band];
        const auto hops = static_cast<float>(track.size());
        parts.push_back(split_by_speed(tracks[band]));
        for (std::size_t speed = 0; speed < speeds; ++speed) {
            bands[band].variance[speed] = energy(parts[band][speed]) / hops;
            if (band >= coherence_bands) {
                bands[band].covariance[speed] = dot(parts[band][speed], parts[band - coherence_bands][speed]) / hops;
            }
        }
        std::ranges::sort(track);
        bands[band].mean_db = power_to_db(mean(track)) / compression;
        const float quiet = mean(track.first(track.size() * 2 / 5));
        bands[band].contrast_db = power_to_db(mean(track.last(track.size() / 10)) / quiet) / compression;
    }
    return bands;
}

void shift_level(LevelCode& level, float db) {
    if (level != 0) {
        level = nearest_code(level + std::clamp(db, -largest_step_db, largest_step_db) / level_step_db);
    }
}

/// Both parts move by the error in the mean. `contrast_step` of the error in the range from quiet to loud also pulls
/// the din and the events apart.
void correct_levels(TextureModel& model, float contrast_step, std::span<const BandStatistics> wanted,
                    std::span<const BandStatistics> got) {
    for (std::size_t band = 0; band < wanted.size(); ++band) {
        const float error_db = wanted[band].mean_db - got[band].mean_db;
        const float apart_db = contrast_step * (wanted[band].contrast_db - got[band].contrast_db);
        shift_level(model.din_levels[band], error_db - apart_db);
        shift_level(model.event_levels[band], error_db + apart_db);
    }
}

/// Adds to a drift the variance that is missing at its speed, and the covariance.
void correct_drift(LevelDrift& drift, std::size_t speed, std::span<const BandStatistics> wanted,
                   std::span<const BandStatistics> got) {
    const auto apart = static_cast<float>(coherence_bands);
    const float correlation = std::pow(static_cast<float>(drift.coherence) / 256, apart);
    const float step = speed == 0 ? 2 : 1.2F;  // The meter smooths away about half of the fastest drift.
    float variances = 0;
    float covariances = 0;
    for (std::size_t band = 0; band < wanted.size(); ++band) {
        const float before = std::pow(drift_step_db * static_cast<float>(drift.depths[band]), 2.0F);
        const float missing = wanted[band].variance[speed] - got[band].variance[speed];
        const float after = std::clamp(before + step * missing, 0.0F, deepest_drift_db * deepest_drift_db);
        drift.depths[band] = nearest_code(std::sqrt(after) / drift_step_db);
        if (band >= coherence_bands) {
            variances += after;
            covariances += correlation * before + step * (wanted[band].covariance[speed] - got[band].covariance[speed]);
        }
    }
    drift.coherence = nearest_code(256 * std::pow(std::max(covariances / variances, least_correlation), 1 / apart));
}

/// Renders a mono model on trial, compares the loudness of each band with that in `original`, and corrects the model's
/// levels and drifts by the difference, a few times over. `original` is at least twelve frames long.
void calibrate(TextureModel& model, std::span<const float> original) {
    const Framing framing(model.rate);
    const float floor = inaudible * energy(original) / static_cast<float>(original.size());
    const std::vector<BandStatistics> wanted = band_statistics(original, framing, floor);
    std::vector<float> sound(static_cast<std::size_t>(round_hops(model)) * framing.hop());
    for (int trial = 0; trial < trials; ++trial) {
        TextureRenderer(model, {.seed = ~static_cast<std::uint64_t>(trial)}).render(sound);
        const std::vector<BandStatistics> got = band_statistics(sound, framing, floor);
        // The first trial finds the levels, which all else depends on, and the last puts them right again.
        const bool shapes = trial > 0 && trial + 1 < trials;
        correct_levels(model, shapes && !model.classes.empty() ? share_of_contrast : 0, wanted, got);
        for (std::size_t speed = 0; shapes && speed < speeds; ++speed) {
            correct_drift(model.drifts[speed], speed, wanted, got);
        }
    }
}

}  // namespace

TextureModel fit_texture(const Audio& audio, std::string_view name) {
    if (audio.rate < min_texture_rate || audio.rate > max_texture_rate) {
        throw Error("{}: the sample rate is {} Hz, not from {} to {}", name, audio.rate, min_texture_rate,
                    max_texture_rate);
    }
    const double seconds = static_cast<double>(audio.samples()) / audio.rate;
    if (seconds < min_texture_seconds) {
        throw Error("{}: too short for a texture model: it lasts {:.3f} s, and the least is {} s", name,
                    std::floor(seconds * 1000) / 1000, min_texture_seconds);
    }
    MonoSignal main = mix_down(audio);
    if (is_silent(main.mono)) {
        throw Error("{}: it is silent, so there is no texture to model", name);
    }
    TextureModel model = first_model(main.mono, audio.rate);
    calibrate(model, main.mono);
    model.channels = std::move(main.channels);
    return model;
}

}  // namespace ghostnote
