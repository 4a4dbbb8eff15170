#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/conceal/gap.hpp"
#include "common/conceal/levels.hpp"
#include "common/conceal/method.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/fft.hpp"
#include "common/dsp/interpolator.hpp"

// The splice, which joins replacement sound to the music around a gap. `Splicer` is the whole, and the two classes
// before it are its steps.
namespace ghostnote {

/// K for one gap: an `Interpolator` of the right size, with one model fitted to every channel of the music around it.
/// Allocates only when constructed.
class Predictor {
public:
    /// With `refit`, a gap whose end is known gets a second model, from one window across it.
    explicit Predictor(bool refit = true);

    /// Fits the model, and fills the gap in `music`, which is silent wherever it is not known.
    void fit(const Gap& gap, GapAudio& music);

    /// Replaces the gap in `sound` with what the model predicts from its edges.
    void fill(GapAudio& sound);

    /// Adds to `sum` the part of the gap in `sound` that the model cannot predict: d - K(d). That part starts and
    /// ends without a step. `sound` is left with its gap filled by prediction.
    void add_innovation(GapAudio& sound, GapAudio& sum);

private:
    void fill_roughly(GapAudio& music);

    bool refit_;
    Autoregression each_side_;
    Autoregression whole_;
    std::array<Interpolator, Gap::max_closed_frames + 1> interpolators_;  ///< For an open gap, then by length.
    Interpolator* interpolator_ = nullptr;  ///< Null while there is nothing to predict from.
    int gap_samples_ = 0;
};

inline constexpr std::size_t max_donors = 7;

/// One donor's part in a fill, band by band.
struct DonorShare {
    std::size_t donor = 0;
    BandValues weights{};  ///< In each band, those of all the shares add up to 1.
};

/// Each spliced donor is one estimate of what the gap held. Averaging their waveforms keeps what they agree on in
/// phase, and cancels the rest. So this averages their magnitude spectrograms too, at one time resolution, and pulls
/// the fill towards that by one step of Griffin and Lim's method. Allocates only when constructed.
class MagnitudeAverager {
public:
    MagnitudeAverager(int channels, int window_size);

    /// Starts a gap, which `prediction` has filled.
    void open(const GapAudio& prediction, int gap_samples);

    /// Records the estimate `prediction + gains * innovation`.
    void set_estimate(std::size_t donor, const GapAudio& innovation, const BandValues& gains);

    /// Moves `fill` towards the average. Changes only the gap, and leaves its edges as they are.
    void apply(std::span<const DonorShare> shares, GapAudio& fill);

private:
    /// Where block `block` of a channel starts, in an array that holds a whole spectrogram.
    [[nodiscard]] std::size_t offset(int channel, int block) const;
    [[nodiscard]] int block_start(int block) const { return first_start_ + block * hop_; }
    void analyse(const GapAudio& sound, int channel, int block, std::span<std::complex<float>> spectrum);
    void average(std::span<const DonorShare> shares);

    int channels_;
    int size_;
    int hop_;
    int max_blocks_;
    int blocks_ = 0;
    int first_start_ = 0;
    int gap_samples_ = 0;
    RealFft<float> fft_;
    Bands bands_;
    std::vector<float> window_;
    std::vector<float> edge_fade_;
    std::vector<std::complex<float>> prediction_;
    std::vector<std::vector<float>> estimates_;
    std::vector<float> target_;
    std::vector<float> block_;
    std::vector<float> bin_values_;
    std::vector<std::complex<float>> spectrum_;
    GapAudio change_;
};

/// Joins any donors to the music on both sides of a gap:
///
///     fill = K(x) + G * (d - K(d))
///
/// K carries the tones through in phase. A donor's innovation, d - K(d), is only what could not be predicted, so it has
/// no step at the edges. G is a gain for each band that brings the sum to the header's levels. What depends only on the
/// gap, or on one donor, is worked out once, so that many fills can be tried. Allocates only when constructed.
class Splicer {
public:
    /// A donor is read from this far before the gap to this far after it.
    static constexpr int reach = Interpolator::reach;

    /// How much one donor counts, before its likeness to the music is known.
    struct DonorWeight {
        std::size_t donor = 0;
        float weight = 1;
    };

    enum class Strength { full, faint };

    Splicer(int channels, const Effort& effort);

    /// Starts on a gap in `music`, which is silent wherever it is not known.
    void open(const Gap& gap, const GapAudio& music, const FrameTargets& targets);

    /// The music, with K(x) in the gap.
    [[nodiscard]] const GapAudio& prediction() const { return prediction_; }

    /// Makes `sound` donor number `donor`, below `max_donors`, for this gap. `sound` is used up.
    void set_donor(std::size_t donor, GapAudio& sound);

    /// Gives the music with its gap filled from the weighted donors, of which there is at least one.
    void fill(std::span<const DonorWeight> donor_weights, Strength strength, GapAudio& out);

    /// As `fill`, with G = 1 and this donor alone, so that an exact donor gives back the exact music. `sound` is used
    /// up.
    void fill_exactly(GapAudio& sound, GapAudio& out);

private:
    struct Donor {
        std::array<BandMixer::Spectrum, max_channels> innovation;
        BandValues gains{};
        BandValues likeness{};
    };

    void share_out(std::span<const DonorWeight> donor_weights, std::span<DonorShare> shares) const;
    void add_innovations(std::span<const DonorShare> shares, float gain, GapAudio& out);
    BandValues find_gains();
    BandValues find_likeness(GapAudio& donor_prediction);

    int channels_;
    int gap_samples_ = 0;
    std::optional<Levels> levels_;
    BandValues predicted_powers_{};
    Predictor predictor_;
    LevelMeter meter_;
    GapMixer mixer_;
    std::vector<MagnitudeAverager> averagers_;
    std::array<Donor, max_donors> donors_;
    LevelCorrector corrector_;
    GapAudio prediction_;
    GapAudio innovation_;
    GapAudio scratch_;
};

}  // namespace ghostnote
