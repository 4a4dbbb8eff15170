#include "common/measure/damage.hpp"

#include <cmath>
#include <numbers>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/measure/score.hpp"

namespace ghostnote {
namespace {

constexpr float least_band_width = 0.3F;
constexpr double upward_slope_db = 10;  // for each ERB
constexpr double downward_slope_db = 25;
constexpr float hidden_share = 0.03F;  // of the mask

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
    constexpr float meter_gain = 16.0F / 3;  // over an FFT divided by its size, which the floor is defined on
    return meter_gain * (loudness * 1e-6F + 1e-14F);
}

GHOSTNOTE_VECTORISED void square_differences(std::span<const float> magnitudes, std::span<const float> powers,
                                             std::span<float> out) {
    for (std::size_t bin = 0; bin < out.size(); ++bin) {
        const float difference = magnitudes[bin] - std::sqrt(powers[bin]);
        out[bin] = difference * difference;
    }
}

}  // namespace

MaskingModel::MaskingModel(std::size_t block_size, std::size_t bands)
    : meter_({.count = bands}, closed_hann_window(block_size), block_size),
      spread_(bands * bands),
      powers_(bands),
      differences_(block_size / 2 + 1),
      noise_(bands) {
    for (std::size_t band = 0; band < bands; ++band) {
        if (meter_.bands().width_in_bins(band) > least_band_width) {
            audible_.push_back(band);
        }
    }
    for (const std::size_t band : audible_) {
        for (const std::size_t masker : audible_) {
            const double above =
                hz_to_erb(meter_.bands().centre_hz(band)) - hz_to_erb(meter_.bands().centre_hz(masker));
            const double drop_db = above > 0 ? upward_slope_db * above : -downward_slope_db * above;
            constexpr double negligible_db = 150;  // and further down, products would be denormal
            spread_[band * bands + masker] = drop_db < negligible_db ? db_to_power(static_cast<float>(-drop_db)) : 0;
        }
    }
}

void MaskingModel::listen(std::span<const float> original, Impression& impression) {
    const std::size_t bands = powers_.size();
    impression.powers.resize(bands);
    impression.mask.resize(bands);
    impression.magnitudes.resize(differences_.size());
    meter_.measure(original, impression.powers);
    const std::span<const float> bins = meter_.bin_powers();
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
        impression.magnitudes[bin] = std::sqrt(bins[bin]);
    }
    for (const std::size_t band : audible_) {
        impression.mask[band] = dot(impression.powers, std::span(spread_).subspan(band * bands, bands));
    }
}

double MaskingModel::compare_envelopes(const Impression& original, std::span<const float> copy, float loudness) {
    meter_.measure(copy, powers_);
    const float floor = hearing_floor(loudness);
    double sum = 0;
    for (const std::size_t band : audible_) {
        const float hidden = hidden_share * original.mask[band] + floor;
        const float error_db = power_to_db((powers_[band] + hidden) / (original.powers[band] + hidden));
        sum += error_db * error_db;
    }
    return sum / static_cast<double>(audible_.size());
}

Damage MaskingModel::compare(const Impression& original, std::span<const float> copy, float loudness) {
    const double envelope = compare_envelopes(original, copy, loudness);
    square_differences(original.magnitudes, meter_.bin_powers(), differences_);
    meter_.bands().gather(differences_, noise_);

    const float floor = hearing_floor(loudness);
    double sum = 0;
    for (const std::size_t band : audible_) {
        sum += power_to_db(1 + 10 * noise_[band] / (original.mask[band] + floor)) / 10;
    }
    return {envelope, sum / static_cast<double>(audible_.size())};
}

Damage measure_damage(const Audio& original, const Audio& copy) {
    return score(Reference(original), copy).damage;
}

}  // namespace ghostnote
