#include "tests/server/analysis/beat/scores.hpp"

#include <array>
#include <cmath>

#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/model/beat.hpp"

namespace ghostnote::testing {
namespace {

constexpr std::size_t band_count = 32;
constexpr std::size_t hop = 240;

double band_error_db(BandMeter& meter, std::span<const float> real, std::span<const float> rebuilt) {
    const float floor = 1e-5F * energy(real) / static_cast<float>(real.size());
    double sum = 0;
    double count = 0;
    for (std::size_t start = 0; start + meter.block_size() <= real.size(); start += hop) {
        std::array<float, band_count> wanted{};
        std::array<float, band_count> got{};
        meter.measure(real.subspan(start, meter.block_size()), wanted);
        meter.measure(rebuilt.subspan(start, meter.block_size()), got);
        for (std::size_t band = 0; band < band_count; ++band, ++count) {
            sum += std::abs(power_to_db((got[band] + floor) / (wanted[band] + floor)));
        }
    }
    return sum / count;
}

}  // namespace

double f_measure(std::span<const Hit> hits, std::span<const double> labels) {
    constexpr double tolerance_seconds = 0.05;
    double pairs = 0;
    for (std::size_t hit = 0, label = 0; hit < hits.size() && label < labels.size();) {
        const double late = static_cast<double>(hits[hit].start) / sample_rate - labels[label];
        pairs += std::abs(late) <= tolerance_seconds ? 1 : 0;
        hit += late <= tolerance_seconds ? 1 : 0;
        label += late >= -tolerance_seconds ? 1 : 0;
    }
    return 2 * pairs / static_cast<double>(hits.size() + labels.size());
}

double rebuilding_error_db(std::span<const float> mono, const Beats& beats) {
    std::vector<std::array<float, beat_samples>> sounds(beats.codebook.size());
    for (std::size_t entry = 0; entry < sounds.size(); ++entry) {
        synthesise_beat(beats.codebook[entry], sounds[entry]);
    }
    BandMeter meter({.count = band_count}, hann_window(2 * hop), 1024);
    double sum = 0;
    double count = 0;
    for (const Hit& hit : beats.hits) {
        if (hit.start < beat_samples || hit.start + beat_samples > std::ssize(mono)) {
            continue;
        }
        const auto background = mono.subspan(hit.start - beat_samples, beat_samples);
        std::vector<float> rebuilt(background.begin(), background.end());
        if (!sounds.empty()) {
            add_scaled(rebuilt, sounds[hit.entry], hit.gain);
        }
        sum += band_error_db(meter, mono.subspan(hit.start, beat_samples), rebuilt);
        ++count;
    }
    return sum / count;
}

}  // namespace ghostnote::testing
