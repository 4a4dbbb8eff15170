#include "common/conceal/splicer.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

#include "common/conceal/gap.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int edge_samples = Interpolator::reach;
constexpr int whole_samples = 8 * frame_samples;

void observe(Autoregression& model, const GapAudio& music, int from, int count) {
    for (int channel = 0; channel < music.channels(); ++channel) {
        model.observe(music.at(channel, from, count));
    }
}

Interpolator closed_interpolator(int frames) {
    return {static_cast<std::size_t>(Gap{.frames_left = frames, .frames_after = 1}.samples()),
            Interpolator::Edges::both};
}

constexpr int hops_per_window = 3;
constexpr float overlap_gain = hops_per_window * 3.0F / 8;  ///< What the squared Hann windows add up to.

int blocks_over(int samples, int window_size) {
    return (samples + window_size / 2) / (window_size / hops_per_window);
}

/// magnitudes = |base + gains * spectrum|
GHOSTNOTE_VECTORISED void magnitude_of_sum(std::span<float> magnitudes, const std::complex<float>* base,
                                           const float* gains, const std::complex<float>* spectrum) {
#pragma omp simd
    for (std::size_t bin = 0; bin < magnitudes.size(); ++bin) {
        const float real = base[bin].real() + gains[bin] * spectrum[bin].real();
        const float imaginary = base[bin].imag() + gains[bin] * spectrum[bin].imag();
        magnitudes[bin] = std::sqrt(real * real + imaginary * imaginary);
    }
}

/// sum += a * b
GHOSTNOTE_VECTORISED void add_product(std::span<float> sum, const float* a, const float* b) {
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) {
        sum[i] += a[i] * b[i];
    }
}

/// Replaces each bin with the change, times `scale`, that would give it the wanted magnitude and keep its phase.
GHOSTNOTE_VECTORISED void change_towards(std::span<std::complex<float>> spectrum, const float* magnitudes,
                                         float scale) {
    auto* parts = reinterpret_cast<float*>(spectrum.data());
#pragma omp simd
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
        const float power = parts[2 * bin] * parts[2 * bin] + parts[2 * bin + 1] * parts[2 * bin + 1];
        const float factor = scale * (magnitudes[bin] / std::sqrt(power + 1e-20F) - 1);
        parts[2 * bin] *= factor;
        parts[2 * bin + 1] *= factor;
    }
}

// Magnitudes are averaged twice: with a window that resolves partials, and with one that resolves attacks.
constexpr int long_window = 2048;
constexpr int short_window = 512;

/// A donor that is not exact is partly wrong, and wrong sound is worse than missing sound.
constexpr float usual_gain = 0.75F;
constexpr float faint_gain = 0.3F;

/// The gain on an innovation that best brings one band to its level. With a gain g, the band's power is
/// `predicted + g * cross + g^2 * innovation`.
float gain_for_level(float predicted, float cross, float innovation, const Levels& levels, std::size_t band) {
    constexpr float stray_cost = 12;  // In dB^2, for a gain that is 1 away from the usual one.
    constexpr float aim_under_db = 1;
    constexpr std::array<float, 20> gains{0,    0.15F, 0.3F, 0.4F, 0.5F, 0.6F, 0.7F, 0.8F, 0.9F, 1,
                                          1.1F, 1.25F, 1.4F, 1.6F, 1.8F, 2,    2.4F, 2.8F, 3.4F, 4};
    float best_gain = usual_gain;
    float least_cost = std::numeric_limits<float>::infinity();
    for (const float gain : gains) {
        const float power = std::max(predicted + gain * (cross + gain * innovation), predicted * 1e-3F);
        const float error_db = levels.excess_db(band, power) + aim_under_db;
        const float cost = error_db * error_db + stray_cost * (gain - usual_gain) * (gain - usual_gain);
        if (cost < least_cost) {
            least_cost = cost;
            best_gain = gain;
        }
    }
    return best_gain;
}

}  // namespace

Predictor::Predictor(bool refit)
    : refit_(refit),
      each_side_(-GapAudio::first),
      whole_(whole_samples),
      interpolators_{Interpolator(Gap::open_samples, Interpolator::Edges::first_only), closed_interpolator(1),
                     closed_interpolator(2)} {}

void Predictor::fit(const Gap& gap, GapAudio& music) {
    gap_samples_ = gap.samples();
    const int end = gap_samples_ + gap.samples_after();
    if (music.peak(GapAudio::first, end - GapAudio::first) == 0) {
        interpolator_ = nullptr;
        return;
    }
    interpolator_ = &interpolators_[gap.closed() ? gap.frames_left : 0];
    observe(each_side_, music, GapAudio::first, -GapAudio::first);
    if (gap.closed()) {
        observe(each_side_, music, gap_samples_, gap.samples_after());
    }
    const bool refits = refit_ && gap.closed();
    if (refits) {
        // A first fill joins the two sides. One long window then resolves partials that two short ones cannot, and
        // gives most weight to the sound next to the gap.
        fill_roughly(music);
        const int from = std::max(end - whole_samples, GapAudio::first);
        observe(whole_, music, from, end - from);
    }
    interpolator_->set_model((refits ? whole_ : each_side_).fit());
    fill(music);
}

// Extrapolating from each edge and fading between the two is several times quicker than least squares.
void Predictor::fill_roughly(GapAudio& music) {
    Interpolator& extrapolator = interpolators_.front();
    extrapolator.set_model(each_side_.fit());
    const int reached = std::min(gap_samples_, Gap::open_samples);
    const int shared = 2 * reached - gap_samples_;
    for (int channel = 0; channel < music.channels(); ++channel) {
        std::array<float, edge_samples> after_reversed;
        std::array<float, Gap::open_samples> forward;
        std::array<float, Gap::open_samples> backward;
        std::ranges::reverse_copy(music.at(channel, gap_samples_, edge_samples), after_reversed.begin());
        extrapolator.fill(music.at(channel, -edge_samples, edge_samples), forward, {});
        extrapolator.fill(after_reversed, backward, {});

        const std::span<float> gap = music.at(channel, 0, gap_samples_);
        for (int i = 0; i < reached; ++i) {
            const float weight =
                smooth_step(std::min(static_cast<float>(reached - i) / static_cast<float>(shared), 1.0F));
            gap[i] += weight * forward[i];
            gap[gap_samples_ - 1 - i] += weight * backward[i];
        }
    }
}

void Predictor::fill(GapAudio& sound) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        const std::span<float> gap = sound.at(channel, 0, gap_samples_);
        if (interpolator_ == nullptr) {
            std::ranges::fill(gap, 0.0F);
        } else {
            interpolator_->fill(sound.at(channel, -edge_samples, edge_samples), gap,
                                sound.at(channel, gap_samples_, edge_samples));
        }
    }
}

void Predictor::add_innovation(GapAudio& sound, GapAudio& sum) {
    sum.add(sound, 0, gap_samples_, 1);
    fill(sound);
    sum.add(sound, 0, gap_samples_, -1);
}

MagnitudeAverager::MagnitudeAverager(int channels, int window_size)
    : channels_(channels),
      size_(window_size),
      hop_(window_size / hops_per_window),
      max_blocks_(blocks_over(Gap::open_samples, window_size)),
      fft_(window_size),
      bands_(level_layout, window_size),
      window_(hann_window(window_size)),
      edge_fade_(fade_in(overlap_samples)),
      prediction_(offset(channels, 0)),
      estimates_(max_donors, std::vector<float>(prediction_.size())),
      target_(prediction_.size()),
      block_(window_size),
      bin_values_(fft_.bins()),
      spectrum_(fft_.bins()),
      change_(channels) {}

std::size_t MagnitudeAverager::offset(int channel, int block) const {
    return static_cast<std::size_t>(channel * max_blocks_ + block) * fft_.bins();
}

void MagnitudeAverager::analyse(const GapAudio& sound, int channel, int block,
                                std::span<std::complex<float>> spectrum) {
    multiply(block_, window_, sound.at(channel, block_start(block), size_));
    fft_.forward(block_, spectrum);
}

void MagnitudeAverager::open(const GapAudio& prediction, int gap_samples) {
    // Only the first frame of the fill will be played, so the blocks need not cover a longer gap to its end.
    const int covered = std::min(gap_samples, Gap::open_samples);
    gap_samples_ = gap_samples;
    blocks_ = blocks_over(covered, size_);
    first_start_ = (covered - size_ - (blocks_ - 1) * hop_) / 2;
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            analyse(prediction, channel, block, std::span(prediction_).subspan(offset(channel, block), fft_.bins()));
        }
    }
}

void MagnitudeAverager::set_estimate(std::size_t donor, const GapAudio& innovation, const BandValues& gains) {
    bands_.spread(gains, bin_values_);
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            const std::size_t at = offset(channel, block);
            analyse(innovation, channel, block, spectrum_);
            magnitude_of_sum(std::span(estimates_[donor]).subspan(at, fft_.bins()), &prediction_[at],
                             bin_values_.data(), spectrum_.data());
        }
    }
}

void MagnitudeAverager::average(std::span<const DonorShare> shares) {
    std::ranges::fill(target_, 0.0F);
    for (const DonorShare& share : shares) {
        bands_.spread(share.weights, bin_values_);
        for (int channel = 0; channel < channels_; ++channel) {
            for (int block = 0; block < blocks_; ++block) {
                const std::size_t at = offset(channel, block);
                add_product(std::span(target_).subspan(at, fft_.bins()), bin_values_.data(),
                            &estimates_[share.donor][at]);
            }
        }
    }
}

void MagnitudeAverager::apply(std::span<const DonorShare> shares, GapAudio& fill) {
    average(shares);
    change_.clear();
    for (int channel = 0; channel < channels_; ++channel) {
        for (int block = 0; block < blocks_; ++block) {
            analyse(fill, channel, block, spectrum_);
            change_towards(spectrum_, &target_[offset(channel, block)], 1 / overlap_gain);
            fft_.inverse(spectrum_, block_);
            add_product(change_.at(channel, block_start(block), size_), block_.data(), window_.data());
        }
        fade_edges(change_.at(channel, 0, gap_samples_), edge_fade_);
    }
    fill.add(change_, 0, gap_samples_, 1);
}

Splicer::Splicer(int channels, const Effort& effort)
    : channels_(channels),
      predictor_(effort.refit),
      corrector_(channels),
      prediction_(channels),
      innovation_(channels),
      scratch_(channels) {
    if (effort.average_magnitudes) {
        averagers_.emplace_back(channels, long_window);
        averagers_.emplace_back(channels, short_window);
    }
    for (Donor& donor : donors_) {
        donor.innovation.fill(mixer_.make_spectrum());
    }
}

void Splicer::open(const Gap& gap, const GapAudio& music, const FrameTargets& targets) {
    gap_samples_ = gap.samples();
    levels_ = targets.levels;
    prediction_ = music;
    predictor_.fit(gap, prediction_);
    predicted_powers_ = meter_.measure(prediction_);
    corrector_.open(targets, gap_samples_, predicted_powers_);
    for (MagnitudeAverager& averager : averagers_) {
        averager.open(prediction_, gap_samples_);
    }
}

void Splicer::set_donor(std::size_t donor, GapAudio& sound) {
    innovation_.clear();
    predictor_.add_innovation(sound, innovation_);
    Donor& record = donors_[donor];
    record.gains = find_gains();
    record.likeness = find_likeness(sound);
    for (int channel = 0; channel < channels_; ++channel) {
        mixer_.analyse_gap(innovation_, channel, record.innovation[channel]);
    }
    for (MagnitudeAverager& averager : averagers_) {
        averager.set_estimate(donor, innovation_, record.gains);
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
BandValues Splicer::find_likeness(GapAudio& donor_prediction) {
    constexpr float least_mismatch = 0.1F;  // Stops one very like donor from silencing all the others.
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

void Splicer::fill(std::span<const DonorWeight> donor_weights, Strength strength, GapAudio& out) {
    std::array<DonorShare, max_donors> storage;
    const std::span<DonorShare> shares = std::span(storage).first(donor_weights.size());
    share_out(donor_weights, shares);

    out = prediction_;
    add_innovations(shares, strength == Strength::full ? 1 : faint_gain, out);
    if (strength == Strength::full) {
        for (MagnitudeAverager& averager : averagers_) {
            averager.apply(shares, out);
        }
    }
    corrector_.correct(out);
}

void Splicer::fill_exactly(GapAudio& sound, GapAudio& out) {
    out = prediction_;
    predictor_.add_innovation(sound, out);
    corrector_.correct_loosely(out);
}

void Splicer::share_out(std::span<const DonorWeight> donor_weights, std::span<DonorShare> shares) const {
    for (std::size_t band = 0; band < level_bands; ++band) {
        const auto weight_of = [&](const DonorWeight& weighted) {
            return weighted.weight * donors_[weighted.donor].likeness[band];
        };
        const float total =
            std::transform_reduce(donor_weights.begin(), donor_weights.end(), 0.0F, std::plus{}, weight_of);
        for (std::size_t i = 0; i < donor_weights.size(); ++i) {
            shares[i].donor = donor_weights[i].donor;
            shares[i].weights[band] = weight_of(donor_weights[i]) / total;
        }
    }
}

void Splicer::add_innovations(std::span<const DonorShare> shares, float gain, GapAudio& out) {
    for (int channel = 0; channel < channels_; ++channel) {
        for (const DonorShare& share : shares) {
            const Donor& donor = donors_[share.donor];
            BandValues gains;
            std::ranges::transform(share.weights, donor.gains, gains.begin(),
                                   [gain](float weight, float own) { return gain * weight * own; });
            mixer_.add(donor.innovation[channel], gains);
        }
        mixer_.finish_into(out.at(channel, 0, gap_samples_));
    }
}

}  // namespace ghostnote
