#include "common/measure/delay.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <set>
#include <utility>
#include <vector>

#include "common/dsp/fft.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

using CrossSpectrum = std::vector<std::complex<float>>;

constexpr SampleIndex compared_samples = 60 * sample_rate;

SampleIndex length_of(const Audio& audio) {
    return static_cast<SampleIndex>(audio.samples());
}

/// From the first audible sample to just after the last.
std::pair<SampleIndex, SampleIndex> sounding_part(const Audio& audio) {
    const std::vector<float>& values = audio.interleaved;
    const auto is_audible = [least = peak(values) / 30](float value) { return std::abs(value) >= least; };
    return {(std::ranges::find_if(values, is_audible) - values.begin()) / audio.channels,
            (values.rend() - std::find_if(values.rbegin(), values.rend(), is_audible) + audio.channels - 1) /
                audio.channels};
}

/// One channel of a stretch that may run past either end. A mono sound has the same on both channels.
std::vector<float> stretch_of(const Audio& audio, int channel, SampleIndex start, SampleIndex count) {
    std::vector<float> samples(count);
    for (SampleIndex i = std::max<SampleIndex>(start, 0); i < std::min(start + count, length_of(audio)); ++i) {
        samples[i - start] = audio.interleaved[i * audio.channels + channel % audio.channels];
    }
    return samples;
}

}  // namespace

SampleIndex find_delay(const Audio& original, const Audio& copy) {
    const auto [start, end] = sounding_part(original);
    const SampleIndex count = std::min(compared_samples, end - start);
    const SampleIndex earliest = -std::min(max_found_delay, start + count);
    const SampleIndex latest = std::clamp<SampleIndex>(length_of(copy) - start, 0, max_found_delay);
    const SampleIndex searched = count + latest - earliest;

    // Each channel is correlated by itself, since a mix of the two could cancel.
    RealFft<float> fft(quick_fft_size(searched + 2));
    CrossSpectrum cross(fft.bins());
    CrossSpectrum wanted(fft.bins());
    CrossSpectrum found(fft.bins());
    // Music that loops fits at many delays. The beginning rules out those that are too early, and the end the rest.
    for (const SampleIndex from : std::set{start, end - count}) {
        for (int channel = 0; channel < std::max(original.channels, copy.channels); ++channel) {
            fft.forward(stretch_of(original, channel, from, count), wanted);
            fft.forward(stretch_of(copy, channel, from + earliest, searched), found);
            for (std::size_t bin = 0; bin < cross.size(); ++bin) {
                cross[bin] += found[bin] * std::conj(wanted[bin]);
            }
        }
    }
    // Halfway to the phase transform of Knapp and Carter. Unweighted, the bass decides, and codecs shift its phase;
    // fully whitened, the bands that hold only noise do.
    for (std::complex<float>& value : cross) {
        value /= std::sqrt(std::abs(value)) + 1e-20F;
    }
    std::vector<float> products(latest - earliest + 1);
    fft.inverse(cross, products);
    const auto best = std::ranges::max_element(products, {}, [](float product) { return std::abs(product); });
    return *best == 0 ? 0 : earliest + (best - products.begin());
}

Audio align_copy(const Audio& original, const Audio& copy, SampleIndex delay) {
    Audio aligned{.channels = original.channels, .interleaved = std::vector<float>(original.interleaved.size())};
    const int channels = std::max(original.channels, copy.channels);
    const float share = static_cast<float>(original.channels) / static_cast<float>(channels);
    for (int channel = 0; channel < channels; ++channel) {
        const std::vector<float> samples = stretch_of(copy, channel, delay, length_of(original));
        for (std::size_t i = 0; i < samples.size(); ++i) {
            aligned.interleaved[i * aligned.channels + channel % aligned.channels] += share * samples[i];
        }
    }
    return aligned;
}

}  // namespace ghostnote
