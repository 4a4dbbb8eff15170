#include "common/conceal/splicer.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

namespace ghostnote {
namespace {

// One window resolves partials, and the other attacks.
constexpr int long_window = 2048;
constexpr int short_window = 512;

/// A donor that is not exact is partly wrong, and wrong sound is worse than missing sound.
constexpr float usual_gain = 0.75F;
constexpr float faint_gain = 0.3F;

/// The gain on an innovation that best brings one band to its level. With a gain g, the band's power is
/// `predicted + g * cross + g^2 * innovation`.
float gain_for_level(float predicted, float cross, float innovation, const Levels& levels, std::size_t band) {
    constexpr float pull = 12;  // towards the usual gain, in dB^2
    constexpr float aim_under_db = 1;
    constexpr std::array<float, 20> gains{0,    0.15F, 0.3F, 0.4F, 0.5F, 0.6F, 0.7F, 0.8F, 0.9F, 1,
                                          1.1F, 1.25F, 1.4F, 1.6F, 1.8F, 2,    2.4F, 2.8F, 3.4F, 4};
    float best_gain = usual_gain;
    float least_cost = std::numeric_limits<float>::infinity();
    for (const float gain : gains) {
        const float power = std::max(predicted + gain * (cross + gain * innovation), predicted * 1e-3F);
        const float error_db = levels.excess_db(band, power) + aim_under_db;
        const float cost = error_db * error_db + pull * (gain - usual_gain) * (gain - usual_gain);
        if (cost < least_cost) {
            least_cost = cost;
            best_gain = gain;
        }
    }
    return best_gain;
}

}  // namespace

Splicer::Splicer(int channels, const Effort& effort)
    : channels_(channels),
      predictor_(effort.refit),
      shaper_(channels),
      prediction_(channels),
      innovation_(channels),
      scratch_(channels) {
    if (effort.consensus) {
        consensuses_.emplace_back(channels, long_window);
        consensuses_.emplace_back(channels, short_window);
    }
    for (Donor& donor : donors_) {
        donor.innovation.fill(mixer_.make_spectrum());
    }
}

void Splicer::open(const Gap& gap, const Excerpt& music, const FrameTargets& outline) {
    gap_samples_ = gap.samples();
    levels_ = outline.levels;
    prediction_ = music;
    predictor_.fit(gap, prediction_);
    predicted_powers_ = meter_.measure(prediction_);
    shaper_.open(outline, gap_samples_, predicted_powers_);
    for (Consensus& consensus : consensuses_) {
        consensus.open(prediction_, gap_samples_);
    }
}

void Splicer::set_donor(std::size_t donor, Excerpt& sound) {
    innovation_.clear();
    predictor_.add_innovation(sound, innovation_);
    Donor& record = donors_[donor];
    record.gains = find_gains();
    record.likeness = find_likeness(sound);
    for (int channel = 0; channel < channels_; ++channel) {
        mixer_.analyse(innovation_, channel, record.innovation[channel]);
    }
    for (Consensus& consensus : consensuses_) {
        consensus.set_guess(donor, innovation_, record.gains);
    }
}

BandValues Splicer::find_gains() {
    BandValues gains;
    gains.fill(usual_gain);
    if (!levels_) {
        return gains;
    }
    scratch_.copy(prediction_, LevelMeter::start, LevelMeter::block);
    scratch_.add(innovation_, LevelMeter::start, LevelMeter::block, 1);
    const BandValues together = meter_.measure(scratch_);
    const BandValues alone = meter_.measure(innovation_);
    for (std::size_t band = 0; band < level_bands; ++band) {
        const float cross = together[band] - predicted_powers_[band] - alone[band];
        gains[band] = gain_for_level(predicted_powers_[band], cross, alone[band], *levels_, band);
    }
    return gains;
}

// K(d) and K(x) sum up the sound around the gap in the donor and in the music. Where those agree in phase, the donor is
// likely to be right inside the gap too.
BandValues Splicer::find_likeness(Excerpt& donor_prediction) {
    constexpr float least_mismatch = 0.1F;  // keeps one very like donor from silencing all the others
    const BandValues powers = meter_.measure(donor_prediction);
    donor_prediction.add(prediction_, LevelMeter::start, LevelMeter::block, -1);
    BandValues mismatch = meter_.measure(donor_prediction);
    for (std::size_t band = 0; band < level_bands; ++band) {
        mismatch[band] = std::log(mismatch[band] / (powers[band] + predicted_powers_[band]) + least_mismatch);
    }
    // One band holds little evidence, so the mean of them all counts for more.
    const float mean = std::accumulate(mismatch.begin(), mismatch.end(), 0.0F) / level_bands;
    BandValues likeness;
    std::ranges::transform(mismatch, likeness.begin(), [mean](float own) { return std::exp(-own / 2 - mean); });
    return likeness;
}

void Splicer::fill(std::span<const Trust> trusts, Strength strength, Excerpt& out) {
    std::array<Share, max_donors> storage;
    const std::span<Share> shares = std::span(storage).first(trusts.size());
    share_out(trusts, shares);

    out = prediction_;
    add_innovations(shares, strength == Strength::full ? 1 : faint_gain, out);
    if (strength == Strength::full) {
        for (Consensus& consensus : consensuses_) {
            consensus.pull(shares, out);
        }
    }
    shaper_.shape(out);
}

void Splicer::fill_exactly(Excerpt& sound, Excerpt& out) {
    out = prediction_;
    predictor_.add_innovation(sound, out);
    shaper_.check(out);
}

void Splicer::share_out(std::span<const Trust> trusts, std::span<Share> shares) const {
    for (std::size_t band = 0; band < level_bands; ++band) {
        const auto belief = [&](const Trust& trust) { return trust.weight * donors_[trust.donor].likeness[band]; };
        const float total = std::transform_reduce(trusts.begin(), trusts.end(), 0.0F, std::plus{}, belief);
        for (std::size_t i = 0; i < trusts.size(); ++i) {
            shares[i].donor = trusts[i].donor;
            shares[i].weights[band] = belief(trusts[i]) / total;
        }
    }
}

void Splicer::add_innovations(std::span<const Share> shares, float gain, Excerpt& out) {
    for (int channel = 0; channel < channels_; ++channel) {
        for (const Share& share : shares) {
            const Donor& donor = donors_[share.donor];
            BandValues gains;
            std::ranges::transform(share.weights, donor.gains, gains.begin(),
                                   [gain](float weight, float own) { return gain * weight * own; });
            mixer_.add(donor.innovation[channel], gains);
        }
        mixer_.finish(out.at(channel, 0, gap_samples_));
    }
}

}  // namespace ghostnote
