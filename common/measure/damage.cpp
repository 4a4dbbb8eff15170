#include "common/measure/damage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/measure/score.hpp"

namespace ghostnote {
namespace {

constexpr float least_band_width = 0.3F;  ///< In bins.

/// A difference in level is not heard while the band holds less than this share of its mask.
constexpr float hidden_share = 0.03F;

/// The distances are defined on a Hann window whose end points are zero.
std::vector<float> closed_hann_window(std::size_t size) {
    std::vector<float> window(size);
    for (std::size_t i = 0; i < size; ++i) {
        const double turn = static_cast<double>(i) / static_cast<double>(size - 1);
        window[i] = static_cast<float>(0.5 - 0.5 * std::cos(2 * std::numbers::pi * turn));
    }
    return window;
}

/// The power, on a BandMeter's scale, under which nothing is heard.
float hearing_floor(float loudness) {
    // The floor is defined on an FFT that is divided by its size. A BandMeter's powers are this much greater.
    constexpr float meter_gain = 16.0F / 3;
    return meter_gain * (loudness * 1e-6F + 1e-14F);
}

GHOSTNOTE_VECTORISED void square_differences(std::span<const float> magnitudes, std::span<const float> powers,
                                             std::span<float> out) {
    for (std::size_t bin = 0; bin < out.size(); ++bin) {
        const float difference = magnitudes[bin] - std::sqrt(powers[bin]);
        out[bin] = difference * difference;
    }
}

std::vector<double> centres_hz(const Bands& bands) {
    std::vector<double> centres(bands.count());
    for (std::size_t band = 0; band < centres.size(); ++band) {
        centres[band] = bands.centre_hz(band);
    }
    return centres;
}

}  // namespace

SpreadingFunction::SpreadingFunction(std::span<const double> band_centres_hz) {
    constexpr double upward_db_per_erb = 10;
    constexpr double downward_db_per_erb = 25;
    constexpr double negligible_db = 150;  // Further down, the products would be denormal.
    std::vector<double> erbs(band_centres_hz.size());
    std::ranges::transform(band_centres_hz, erbs.begin(), hz_to_erb);
    for (const double band : erbs) {
        for (const double masker : erbs) {
            const double above = band - masker;
            const double drop_db = above > 0 ? upward_db_per_erb * above : -downward_db_per_erb * above;
            weights_.push_back(drop_db < negligible_db ? db_to_power(static_cast<float>(-drop_db)) : 0);
        }
    }
}

float SpreadingFunction::mask(std::size_t band, std::span<const float> powers) const {
    return dot(powers, std::span(weights_).subspan(band * powers.size(), powers.size()));
}

MaskingModel::MaskingModel(std::size_t block_size, std::size_t bands)
    : meter_({.count = bands}, closed_hann_window(block_size), block_size),
      spreading_(centres_hz(meter_.bands())),
      powers_(bands),
      differences_(block_size / 2 + 1),
      noise_(bands) {
    for (std::size_t band = 0; band < bands; ++band) {
        (meter_.bands().width_in_bins(band) > least_band_width ? used_bands_ : narrow_bands_).push_back(band);
    }
}

void MaskingModel::analyse(std::span<const float> original, MaskedSpectrum& spectrum) {
    const std::size_t bands = powers_.size();
    spectrum.powers.resize(bands);
    spectrum.mask.resize(bands);
    spectrum.magnitudes.resize(differences_.size());
    meter_.measure(original, spectrum.powers);
    for (const std::size_t band : narrow_bands_) {
        spectrum.powers[band] = 0;
    }
    const std::span<const float> bins = meter_.bin_powers();
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
        spectrum.magnitudes[bin] = std::sqrt(bins[bin]);
    }
    for (const std::size_t band : used_bands_) {
        spectrum.mask[band] = spreading_.mask(band, spectrum.powers);
    }
}

double MaskingModel::compare_envelopes(const MaskedSpectrum& original, std::span<const float> copy, float loudness) {
    meter_.measure(copy, powers_);
    const float floor = hearing_floor(loudness);
    double sum = 0;
    for (const std::size_t band : used_bands_) {
        const float hidden = hidden_share * original.mask[band] + floor;
        const float error_db = power_to_db((powers_[band] + hidden) / (original.powers[band] + hidden));
        sum += error_db * error_db;
    }
    return sum / static_cast<double>(used_bands_.size());
}

Damage MaskingModel::compare(const MaskedSpectrum& original, std::span<const float> copy, float loudness) {
    const double envelope = compare_envelopes(original, copy, loudness);
    square_differences(original.magnitudes, meter_.bin_powers(), differences_);
    meter_.bands().gather(differences_, noise_);

    const float floor = hearing_floor(loudness);
    double sum = 0;
    for (const std::size_t band : used_bands_) {
        sum += power_to_db(1 + 10 * noise_[band] / (original.mask[band] + floor)) / 10;
    }
    return {envelope, sum / static_cast<double>(used_bands_.size())};
}

Damage measure_damage(const Audio& original, const Audio& copy) {
    return score(Reference(original), copy).damage;
}

}  // namespace ghostnote
