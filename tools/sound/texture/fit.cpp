#include "tools/sound/texture/fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/error.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "server/analysis/texture/analysis.hpp"
#include "server/analysis/texture/classes.hpp"
#include "server/analysis/texture/scatter.hpp"
#include "tools/sound/texture/calibrate.hpp"
#include "tools/sound/texture/channels.hpp"
#include "tools/sound/texture/model_file.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t min_texture_entries = 2;
constexpr float loudness_exponent = 0.3F;

using Classes = std::vector<std::vector<FrameRun>>;

/// What the file has left for events when everything else is as large as it can be.
std::size_t room_for_events(TextureModel model) {
    model.channels.resize(max_channels);
    model.colours.resize(max_texture_entries);
    model.envelopes.resize(max_texture_entries);
    model.classes.resize(max_event_classes);
    return fitted_model_bytes - write_texture_model(model).size();
}

/// The same share of each class, evenly spread from its weakest event to its strongest.
Classes thinned(const Classes& classes, double share) {
    Classes kept;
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
Classes events_to_store(const Classes& classes, std::size_t room) {
    std::size_t longest = max_event_frames;
    for (double share = 1;; share *= 0.97) {
        Classes kept = thinned(classes, share);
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
    for (std::size_t i = 0; i < frames.size(); ++i) {
        coded.push_back({.gain = nearest_code(max_event_gain + (gains_db[i] - strongest_db) / level_step_db),
                         .colour = static_cast<std::uint8_t>(colours[i]),
                         .envelope = static_cast<std::uint8_t>(envelopes[i])});
    }
    return coded;
}

void add_events(TextureAnalysis& analysis, TextureModel& model) {
    const Classes found = classify_events(analysis, 1, max_event_classes);
    const Classes stored = events_to_store(found, room_for_events(model));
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
        EventClass& kind = model.classes.emplace_back();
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
    model.flutters.fill({.depths = std::vector<std::uint8_t>(model.din_levels.size())});
    if (!analysis.events().empty()) {
        add_events(analysis, model);
    }
    return model;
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
    MainSound main = main_sound(audio);
    if (is_silent(main.mono)) {
        throw Error("{}: it is silent, so there is no texture to model", name);
    }
    TextureModel model = first_model(main.mono, audio.rate);
    calibrate(model, main.mono);
    model.channels = std::move(main.channels);
    return model;
}

}  // namespace ghostnote
