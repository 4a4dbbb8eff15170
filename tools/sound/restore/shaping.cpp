#include "tools/sound/restore/shaping.hpp"

#include <algorithm>
#include <array>
#include <complex>
#include <functional>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr double hop_seconds = 512.0 / sample_rate;
constexpr std::size_t band_count = 32;
constexpr float most_gain_db = 9;

using Levels = std::array<float, band_count>;

BandLayout layout_for(int rate) {
    return {.count = band_count, .highest_hz = std::min(16000.0, rate / 2.0), .open_ended = true, .rate = rate};
}

class Shaper {
public:
    explicit Shaper(const Recording& recording)
        : recording_(recording),
          window_(sine_window(2 * recording.samples_in(hop_seconds))),
          fft_(quick_fft_size(window_.size())),
          meter_(layout_for(recording.rate()), window_, fft_.size()) {}

    [[nodiscard]] SampleIndex hop() const { return std::ssize(window_) / 2; }

    /// What shaping adds to the donor's frame at `start`: interleaved, and windowed for overlap-add.
    std::vector<float> change(SampleIndex start, SampleIndex lag, std::span<const Rival> rivals) {
        const std::vector<float> gains = extra_gains(start, lag, rivals);
        std::vector<float> sound = recording_.read({start + lag, start + lag + 2 * hop()});
        std::vector<float> block(window_.size());
        std::vector<std::complex<float>> spectrum(fft_.bins());
        const int channels = recording_.channels();
        for (int channel = 0; channel < channels; ++channel) {
            for (std::size_t i = 0; i < block.size(); ++i) {
                block[i] = window_[i] * sound[i * channels + channel];
            }
            fft_.forward(block, spectrum);
            std::ranges::transform(spectrum, gains, spectrum.begin(), std::multiplies{});
            fft_.inverse(spectrum, block);
            for (std::size_t i = 0; i < block.size(); ++i) {
                sound[i * channels + channel] = window_[i] * block[i];
            }
        }
        return sound;
    }

private:
    Levels levels_db(SampleIndex start) {
        Levels levels{};
        meter_.measure(recording_.read_mono({start, start + 2 * hop()}), levels);
        std::ranges::transform(levels, levels.begin(), [](float power) { return power_to_db(power + 1e-14F); });
        return levels;
    }

    /// For each bin, its gain less 1.
    std::vector<float> extra_gains(SampleIndex start, SampleIndex lag, std::span<const Rival> rivals) {
        const Levels own = levels_db(start + lag);
        Levels gains{};
        float total = 1;
        for (const Rival& rival : rivals) {
            add_scaled(gains, levels_db(start + rival.lag), rival.weight);
            add_scaled(gains, own, -rival.weight);
            total += rival.weight;
        }
        for (float& gain : gains) {
            gain = db_to_amplitude(std::clamp(gain / total, -most_gain_db, most_gain_db)) - 1;
        }
        std::vector<float> bins(fft_.bins());
        meter_.bands().spread(gains, bins);
        return bins;
    }

    const Recording& recording_;
    std::vector<float> window_;
    RealFft<float> fft_;
    BandMeter meter_;
};

}  // namespace

void shape_levels(Recording& recording, Stretch place, SampleIndex lag, std::span<const Rival> rivals) {
    // Only frames that lie wholly inside the place change, so their windows fade the gain in and out.
    Shaper shaper(recording);
    for (SampleIndex start = place.start; start + 2 * shaper.hop() <= place.end; start += shaper.hop()) {
        std::vector<float> sound = shaper.change(start, lag, rivals);
        add_scaled(sound, recording.read({start, start + 2 * shaper.hop()}), 1);
        for (float& value : sound) {
            value = std::clamp(value, -recording.ceiling(), recording.ceiling());
        }
        recording.write(start, sound);
    }
}

}  // namespace ghostnote
