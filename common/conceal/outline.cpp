#include "common/conceal/outline.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/decibels.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

// How far a band may be from its level and be left alone, in steps of the levels. The wide one is more than their
// rounding, which would otherwise put a wobble into sound that was right: an exact donor, or a well predicted tone.
constexpr float narrow_tolerance = 0.2F;
constexpr float wide_tolerance = 0.6F;

/// The gain that takes a band most of the way to its level, from `excess_db` over it.
float correcting_gain(float excess_db, float tolerance_db) {
    // A band that is too quiet is raised less, because some of what it holds is wrong.
    constexpr float rise_share = 0.4F;
    constexpr float most_left_db = 1.5F;
    constexpr float most_rise_db = 6;
    const float beyond_db = std::max(std::abs(excess_db) - tolerance_db, 0.0F);
    const float rise_db = std::min(std::max(beyond_db * rise_share, beyond_db - most_left_db), most_rise_db);
    return db_to_amplitude(excess_db > 0 ? -beyond_db : rise_db);
}

}  // namespace

Shaper::Shaper(int channels)
    : spectrum_(mixer_.make_spectrum()), edge_fade_(fade_in(overlap_samples)), stretch_(channels) {}

void Shaper::open(const FrameTargets& outline, int gap_samples, const BandValues& predicted_powers) {
    outline_ = outline;
    gap_samples_ = gap_samples;
    predicted_powers_ = predicted_powers;
}

void Shaper::shape(Excerpt& fill) {
    // The bands overlap, and each step disturbs the others, so they take turns.
    constexpr int rounds = 2;
    for (int round = 0; outline_.levels && round < rounds; ++round) {
        hold_back_attack(fill);
        hold_under(outline_.ceiling, fill);
        correct_levels(*outline_.levels, narrow_tolerance, fill);
    }
    hold_back_attack(fill);
    hold_under(outline_.ceiling, fill);
}

void Shaper::check(Excerpt& fill) {
    if (outline_.levels) {
        correct_levels(*outline_.levels, wide_tolerance, fill);
    }
    hold_under(outline_.ceiling, fill);
}

void Shaper::correct_levels(const Levels& levels, float least_tolerance, Excerpt& fill) {
    const BandValues powers = meter_.measure(fill);
    BandValues gains;
    for (std::size_t band = 0; band < level_bands; ++band) {
        const float predicted_share = std::min(predicted_powers_[band] / powers[band], 1.0F);
        const float tolerance = std::lerp(least_tolerance, wide_tolerance, std::pow(predicted_share, 4.0F));
        gains[band] = correcting_gain(levels.excess_db(band, powers[band]), tolerance * levels.step_db);
    }
    filter(gains, gap_samples_, fill);
}

// Under a loud bass the ceiling does not see a hit come early in the treble. So until the hit, no band may be much
// louder than it was for as long before the gap.
void Shaper::hold_back_attack(Excerpt& fill) {
    constexpr float allowed_rise = 2;  // in power
    const int lead = std::min(outline_.attack.value_or(0), gap_samples_);
    if (lead < 2 * std::ssize(edge_fade_)) {
        return;
    }
    const BandValues before = powers_of(fill, -lead, lead);
    const BandValues powers = powers_of(fill, 0, lead);
    BandValues gains;
    for (std::size_t band = 0; band < level_bands; ++band) {
        gains[band] = std::sqrt(std::min(allowed_rise * before[band] / powers[band], 1.0F));
    }
    filter(gains, lead, fill);
}

// Of a stretch by itself. Only stretches of one length can be compared.
BandValues Shaper::powers_of(const Excerpt& sound, int from, int count) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        std::ranges::fill(stretch_.at(channel, LevelMeter::start, LevelMeter::block), 0.0F);
        const std::span<float> centred = stretch_.at(channel, (spoiled_samples - count) / 2, count);
        std::ranges::copy(sound.at(channel, from, count), centred.begin());
        fade_edges(centred, edge_fade_);
    }
    return meter_.measure(stretch_);
}

void Shaper::filter(const BandValues& gains, int samples, Excerpt& fill) {
    BandValues changes;
    std::ranges::transform(gains, changes.begin(), [](float gain) { return gain - 1; });
    for (int channel = 0; channel < fill.channels(); ++channel) {
        mixer_.analyse(fill, channel, spectrum_);
        mixer_.add(spectrum_, changes);
        mixer_.finish(fill.at(channel, 0, samples));
    }
}

}  // namespace ghostnote
