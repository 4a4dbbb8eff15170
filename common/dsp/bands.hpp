#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/dsp/fft.hpp"

namespace ghostnote {

/// The ERB-rate scale of Glasberg and Moore, on which a step of 1 is the width of one of the ear's filters.
double hz_to_erb(double hz);
double erb_to_hz(double erb);

struct BandLayout {
    std::size_t count = 0;  ///< At least 2.
    double lowest_hz = 50;  ///< The centre of the first band.
    double highest_hz = 16000;
    bool open_ended = false;  ///< The outer bands take in everything beyond their centres.
    int rate = sample_rate;
};

/// Triangular bands, evenly spaced in ERB, over the bins of an FFT. Each reaches to its neighbours' centres, so a band
/// that is narrower than a bin can be empty.
class Bands {
public:
    Bands(const BandLayout& layout, std::size_t fft_size);

    [[nodiscard]] std::size_t count() const { return bands_.size(); }
    [[nodiscard]] double centre_hz(std::size_t band) const { return bands_[band].centre_hz; }

    /// The sum of the band's weights.
    [[nodiscard]] float width_in_bins(std::size_t band) const { return bands_[band].width; }

    /// Adds up a value for each bin into one for each band.
    void gather(std::span<const float> bins, std::span<float> bands) const;

    /// Interpolates a value for each band into one for each bin.
    void spread(std::span<const float> bands, std::span<float> bins) const;

private:
    struct Triangle {
        double centre_hz = 0;
        float width = 0;
        std::size_t first_bin = 0;
        std::vector<float> weights;
    };
    std::vector<Triangle> bands_;
};

/// Measures the power in each band of a block of sound. Allocates only when constructed.
class BandMeter {
public:
    /// Blocks are as long as `window`, and are padded to `fft_size`.
    BandMeter(const BandLayout& layout, std::vector<float> window, std::size_t fft_size);

    [[nodiscard]] const Bands& bands() const { return bands_; }
    [[nodiscard]] std::size_t block_size() const { return window_.size(); }

    /// The powers of open-ended bands add up to the mean square of a steady sound.
    void measure(std::span<const float> block, std::span<float> band_powers);

    /// The power in each bin of the block last measured, on the same scale.
    [[nodiscard]] std::span<const float> bin_powers() const { return powers_; }

private:
    Bands bands_;
    std::vector<float> window_;
    RealFft<float> fft_;
    std::vector<float> windowed_;
    std::vector<std::complex<float>> spectrum_;
    std::vector<float> powers_;
};

/// Filters blocks of sound by a gain for each band, and adds them up. The filters have no delay, and their ringing
/// wraps round the ends of the FFT. Allocates only when constructed.
class BandMixer {
public:
    using Spectrum = std::vector<std::complex<float>>;

    BandMixer(const BandLayout& layout, std::size_t fft_size);

    [[nodiscard]] Spectrum make_spectrum() const { return Spectrum(fft_.bins()); }

    /// Transforms a block once, for any number of calls of `add`.
    void analyse(std::span<const float> block, Spectrum& spectrum) { fft_.forward(block, spectrum); }

    void add(const Spectrum& spectrum, std::span<const float> band_gains);

    /// Gives the sum, which is valid until the next call, and starts a new one.
    std::span<float> finish();

private:
    RealFft<float> fft_;
    Bands bands_;
    std::vector<float> bin_gains_;
    Spectrum sum_;
    std::vector<float> samples_;
};

}  // namespace ghostnote
