#include "server/analysis/describer.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/parallel.hpp"
#include "common/dsp/decibels.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/texture/compact_fit.hpp"

namespace ghostnote {
namespace {

/// Levels further than this under a section's loudest are all alike to the ear.
constexpr float level_range_db = 75;
constexpr int finest_step = 25;  // tenths of a dB
constexpr int coarsest_step = 120;

void round_levels(std::span<const BandValues> levels_db, int step, Section& section) {
    section.scale.step_tenths_db = static_cast<std::uint8_t>(step);
    for (std::size_t frame = 0; frame < levels_db.size(); ++frame) {
        section.frames[frame].levels = section.scale.round(levels_db[frame]);
    }
}

/// Rounds the levels as finely as `most_bytes` allows.
void fit_levels(std::span<const BandValues> levels_db, std::size_t most_bytes, Section& section) {
    float loudest_db = -200;
    for (const BandValues& frame : levels_db) {
        loudest_db = std::max(loudest_db, std::ranges::max(frame));
    }
    section.scale.floor_below_db = static_cast<std::uint8_t>(std::clamp(level_range_db - loudest_db, 0.0F, 140.0F));

    int too_fine = finest_step - 1;
    int fits = coarsest_step;
    while (fits - too_fine > 1) {
        const int step = (too_fine + fits) / 2;
        round_levels(levels_db, step, section);
        (write_section(section).size() <= most_bytes ? fits : too_fine) = step;
    }
    round_levels(levels_db, fits, section);
}

std::uint8_t damage_code(float damage) {
    constexpr float codes_per_octave = 24;
    return static_cast<std::uint8_t>(std::min(std::round(codes_per_octave * std::log2(1 + damage)), 255.0F));
}

}  // namespace

Describer::Describer(const Track& track, const Beats& beats, float loudness, unsigned threads)
    : track_(track),
      hits_(beats.hits),
      decoder_(track.facts.channels),
      history_(track.facts.channels, max_lag + section_frames * frame_samples),
      search_(threads) {
    guide_.set_codebook(beats.codebook);
    for (unsigned thread = 0; thread < threads; ++thread) {
        trials_.push_back(std::make_unique<Trial>(track.facts.channels, loudness));
    }
}

Describer::Description Describer::next(std::size_t most_bytes) {
    Section section{.index = next_index_++};
    const FrameIndex first = section.first_frame();
    section.frame_count = static_cast<int>(std::min<FrameIndex>(section_frames, track_.packets.size() - first));
    decode_until(first + section.frame_count + std::max(Gap::max_frames_after, PointerSearch::frames_ahead));

    add_hits(section);
    add_texture(section);
    const std::vector<std::int32_t> lags = search_.find(first, section.frame_count);
    for (int frame = 0; frame < section.frame_count; ++frame) {
        section.frames[frame].lag = lags[frame];
    }
    const std::vector<BandValues> levels_db = measure(section);
    fit_levels(levels_db, most_bytes, section);
    std::vector<std::uint8_t> damage = run_trials(section);
    fit_levels(levels_db, most_bytes, section);  // the recipes take some room
    guide_.add(section);
    return {write_section(section), std::move(damage)};
}

void Describer::decode_until(FrameIndex end) {
    const int channels = track_.facts.channels;
    std::vector<float> frame(static_cast<std::size_t>(frame_samples) * channels);
    std::vector<float> mono(frame_samples);
    for (; decoded_ < end; ++decoded_) {
        if (decoded_ >= track_.packets.size() || !decoder_.decode(track_.packets[decoded_], frame)) {
            std::ranges::fill(frame, 0.0F);
        }
        history_.store(decoded_, frame, false);
        mix_to_mono(frame, channels, mono);
        search_.push(mono);
    }
}

void Describer::add_hits(Section& section) {
    const FrameIndex end = section.first_frame() + section.frame_count;
    for (; !hits_.empty() && hits_.front().start < end * frame_samples; hits_ = hits_.subspan(1)) {
        section.frames[hits_.front().start / frame_samples - section.first_frame()].hit = FrameHit::from(hits_.front());
    }
}

void Describer::add_texture(Section& section) const {
    if (section.frame_count < frames_per_second) {
        return;
    }
    const int channels = track_.facts.channels;
    Excerpt sound(channels);
    std::vector<float> mono(static_cast<std::size_t>(section.frame_count) * frame_samples);
    for (int frame = 0; frame < section.frame_count; ++frame) {
        history_.read((section.first_frame() + frame) * frame_samples, 0, frame_samples, sound);
        for (int channel = 0; channel < channels; ++channel) {
            add_scaled(std::span(mono).subspan(frame * frame_samples, frame_samples),
                       sound.at(channel, 0, frame_samples), 1 / static_cast<float>(channels));
        }
    }
    section.texture = fit_compact_texture(mono);
}

std::vector<BandValues> Describer::measure(Section& section) {
    std::vector<BandValues> levels_db(section.frame_count);
    Excerpt sound(track_.facts.channels);
    for (int frame = 0; frame < section.frame_count; ++frame) {
        history_.read((section.first_frame() + frame) * frame_samples, -frame_samples, 3 * frame_samples, sound);
        std::ranges::transform(meter_.measure(sound), levels_db[frame].begin(), power_to_db);
        section.frames[frame].ceiling = measure_ceiling(sound);
    }
    return levels_db;
}

std::vector<std::uint8_t> Describer::run_trials(Section& section) {
    guide_.add(section);
    std::vector<std::uint8_t> damage(section.frame_count);
    parallel_for(damage.size(), trials_.size(), [&](std::size_t index, unsigned thread) {
        const FrameIndex frame = section.first_frame() + static_cast<FrameIndex>(index);
        const auto after = std::min<FrameIndex>(Gap::max_frames_after, track_.packets.size() - 1 - frame);
        const Verdict verdict = trials_[thread]->run(frame, static_cast<int>(after), history_, guide_);
        section.frames[index].short_gap = verdict.short_gap;
        section.frames[index].long_gap = verdict.long_gap;
        damage[index] = damage_code(verdict.damage);
    });
    return damage;
}

}  // namespace ghostnote
