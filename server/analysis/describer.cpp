#include "server/analysis/describer.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/parallel.hpp"
#include "common/dsp/decibels.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/texture/compact_fit.hpp"

namespace ghostnote {
namespace {

/// Levels further than this under a section's loudest are all alike to the model.
constexpr float level_range_db = 75;
constexpr int finest_step = 25;  // tenths of a dB
constexpr int coarsest_step = 120;

/// Rounds the section's levels as finely as `most_bytes` allows.
SectionCodes quantise_to_fit(const Section& section, std::size_t most_bytes) {
    float loudest_db = -200;
    for (const FrameDescription& frame : section.frames) {
        loudest_db = std::max(loudest_db, std::ranges::max(frame.levels.db));
    }
    const auto floor_below_db = static_cast<std::uint8_t>(std::clamp(level_range_db - loudest_db, 0.0F, 140.0F));
    const auto with_step = [&](int step) {
        return quantise(section, {floor_below_db, static_cast<std::uint8_t>(step)});
    };

    int too_fine = finest_step - 1;
    int fits = coarsest_step;
    while (fits - too_fine > 1) {
        const int step = (too_fine + fits) / 2;
        (write_section(with_step(step)).size() <= most_bytes ? fits : too_fine) = step;
    }
    return with_step(fits);
}

}  // namespace

Describer::Describer(const Track& track, const Beats& beats, float loudness, unsigned threads)
    : track_(track),
      hits_(beats.hits),
      decoder_(track.facts.channels),
      history_(track.facts.channels, max_lag + section_frames * frame_samples),
      search_(threads) {
    descriptions_.set_codebook(beats.codebook);
    for (unsigned thread = 0; thread < threads; ++thread) {
        trials_.push_back(std::make_unique<RecipeTrial>(track.facts.channels, loudness));
    }
}

Describer::DescribedSection Describer::next(std::size_t most_bytes) {
    Section section{.index = next_index_++};
    const FrameIndex first = section.first_frame();
    const auto frames = static_cast<int>(std::min<FrameIndex>(section_frames, track_.packets.size() - first));
    section.frames.resize(frames);
    decode_until(first + frames + std::max(Gap::max_frames_after, PointerSearch::frames_ahead));

    add_hits(section);
    add_texture(section);
    const std::vector<std::int32_t> lags = search_.find(first, frames);
    for (int frame = 0; frame < frames; ++frame) {
        section.frames[frame].lag = lags[frame];
    }
    add_levels_and_ceilings(section);
    store_as_received(quantise_to_fit(section, most_bytes));
    std::vector<std::uint8_t> damage = run_trials(section);
    const SectionCodes codes = quantise_to_fit(section, most_bytes);  // The recipes take some room.
    store_as_received(codes);
    return {codes, std::move(damage)};
}

void Describer::store_as_received(const SectionCodes& codes) {
    Section received;
    dequantise(codes, received);
    descriptions_.add(received);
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
    const FrameIndex end = section.first_frame() + std::ssize(section.frames);
    for (; !hits_.empty() && hits_.front().start < end * frame_samples; hits_ = hits_.subspan(1)) {
        section.frames[hits_.front().start / frame_samples - section.first_frame()].hit = FrameHit::from(hits_.front());
    }
}

void Describer::add_texture(Section& section) const {
    if (std::ssize(section.frames) < frames_per_second) {
        return;
    }
    const int channels = track_.facts.channels;
    GapAudio sound(channels);
    std::vector<float> mono(section.frames.size() * frame_samples);
    for (int frame = 0; frame < std::ssize(section.frames); ++frame) {
        history_.read((section.first_frame() + frame) * frame_samples, 0, frame_samples, sound);
        for (int channel = 0; channel < channels; ++channel) {
            add_scaled(std::span(mono).subspan(frame * frame_samples, frame_samples),
                       sound.at(channel, 0, frame_samples), 1 / static_cast<float>(channels));
        }
    }
    section.texture = fit_compact_texture(mono);
}

void Describer::add_levels_and_ceilings(Section& section) {
    GapAudio sound(track_.facts.channels);
    for (int frame = 0; frame < std::ssize(section.frames); ++frame) {
        history_.read((section.first_frame() + frame) * frame_samples, -frame_samples, 3 * frame_samples, sound);
        std::ranges::transform(meter_.measure(sound), section.frames[frame].levels.db.begin(), power_to_db);
        section.frames[frame].ceiling = measure_ceiling(sound);
    }
}

std::vector<std::uint8_t> Describer::run_trials(Section& section) {
    std::vector<std::uint8_t> damage(section.frames.size());
    parallel_for(damage.size(), trials_.size(), [&](std::size_t index, unsigned thread) {
        const FrameIndex frame = section.first_frame() + static_cast<FrameIndex>(index);
        const auto after = std::min<FrameIndex>(Gap::max_frames_after, track_.packets.size() - 1 - frame);
        const RecipeChoice choice = trials_[thread]->run(frame, static_cast<int>(after), history_, descriptions_);
        section.frames[index].short_gap = choice.short_gap;
        section.frames[index].long_gap = choice.long_gap;
        damage[index] = damage_code(choice.damage);
    });
    return damage;
}

}  // namespace ghostnote
