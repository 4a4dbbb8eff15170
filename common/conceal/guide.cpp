#include "common/conceal/guide.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/decibels.hpp"

namespace ghostnote {

FrameHit FrameHit::from(const Hit& hit) {
    const float gain_steps = std::round(2 * power_to_db(hit.gain) / gain_step_db);
    return {.step = static_cast<std::uint8_t>(hit.start % frame_samples / step_samples),
            .entry = hit.entry,
            .gain_steps = static_cast<std::int8_t>(std::clamp<float>(gain_steps, -max_gain_steps, max_gain_steps))};
}

Hit FrameHit::in_frame(FrameIndex frame) const {
    return {.start = frame * frame_samples + step * step_samples + step_samples / 2,
            .entry = entry,
            .gain = db_to_amplitude(gain_step_db * static_cast<float>(gain_steps))};
}

std::array<std::uint8_t, level_bands> LevelScale::round(const BandValues& db) const {
    std::array<std::uint8_t, level_bands> levels{};
    std::ranges::transform(db, levels.begin(), [this](float value) {
        const float steps =
            std::round((value + static_cast<float>(floor_below_db)) * 10 / static_cast<float>(step_tenths_db));
        return static_cast<std::uint8_t>(std::clamp<float>(steps, 0, max_level));
    });
    return levels;
}

Levels LevelScale::levels(const FrameDescription& frame) const {
    constexpr float loudest_db = 30;  // whatever a header says
    Levels result{.step_db = static_cast<float>(step_tenths_db) / 10, .floor_db = -static_cast<float>(floor_below_db)};
    std::ranges::transform(frame.levels, result.db.begin(), [&](std::uint8_t level) {
        return std::min(static_cast<float>(level) * result.step_db + result.floor_db, loudest_db);
    });
    return result;
}

// The section before the present one is kept for its last hits and pointers.
Guide::Guide() : sections_(2 + sections_ahead) {
    codebook_.reserve(max_codebook_entries);
}

void Guide::set_codebook(std::span<const BeatParameters> codebook) {
    codebook_.assign(codebook.begin(), codebook.end());
}

void Guide::add(const Section& section) {
    sections_[section.index % sections_.size()] = section;
}

std::span<float> Guide::add_pcm_entry(std::size_t entry) {
    if (entry >= wanted_pcm_entries() || entry * beat_samples != pcm_.size()) {
        return {};
    }
    pcm_.resize(pcm_.size() + beat_samples);
    return std::span(pcm_).last(beat_samples);
}

std::span<const float> Guide::pcm_entries() const {
    return pcm_.size() == codebook_.size() * beat_samples ? pcm_ : std::span<const float>();
}

const Section* Guide::section_of(FrameIndex frame) const {
    if (frame < 0) {
        return nullptr;
    }
    const Section& section = sections_[frame / section_frames % sections_.size()];
    return section.index == frame / section_frames && frame % section_frames < section.frame_count ? &section : nullptr;
}

const FrameDescription* Guide::frame(FrameIndex frame) const {
    const Section* section = section_of(frame);
    return section == nullptr ? nullptr : &section->frames[frame % section_frames];
}

}  // namespace ghostnote
