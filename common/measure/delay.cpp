#include "common/measure/delay.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <set>
#include <utility>
#include <vector>

#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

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
    CrossCorrelator correlator(searched + 2);
    // Music that loops fits at many delays. The beginning rules out those that are too early, and the end the rest.
    for (const SampleIndex from : std::set{start, end - count}) {
        for (int channel = 0; channel < std::max(original.channels, copy.channels); ++channel) {
            correlator.add(stretch_of(original, channel, from, count),
                           stretch_of(copy, channel, from + earliest, searched));
        }
    }
    // This weighting is halfway to the phase transform of Knapp and Carter. With none, the bass would decide, and
    // codecs shift its phase. With full whitening, the bands that hold only noise would decide.
    for (std::complex<float>& value : correlator.spectrum()) {
        value /= std::sqrt(std::abs(value)) + 1e-20F;
    }
    std::vector<float> products(latest - earliest + 1);
    correlator.finish(products);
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
