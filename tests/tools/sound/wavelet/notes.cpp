#include "tests/tools/sound/wavelet/notes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <vector>

#include "common/base/random.hpp"
#include "common/dsp/fft.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/resampler.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

/// Welch's estimate, over the middle half of a sound.
class MeanSpectrum {
public:
    MeanSpectrum(const Audio& sound, double resolution_hz) {
        const auto middle = std::span(sound.interleaved).subspan(sound.samples() / 4, sound.samples() / 2);
        const std::size_t size = std::min(std::bit_ceil(static_cast<std::size_t>(sound.rate / resolution_hz)),
                                          std::bit_floor(middle.size()));
        bin_hz_ = sound.rate / static_cast<double>(size);
        const std::vector<float> window = hann_window(size);
        const std::size_t blocks = 2 * middle.size() / size - 1;
        const double scale = 2.0 / (static_cast<double>(blocks) * energy(window) * sound.rate);
        RealFft<float> fft(size);
        std::vector<float> block(size);
        std::vector<std::complex<float>> spectrum(fft.bins());
        densities_.resize(fft.bins(), 1e-30);
        for (std::size_t index = 0; index < blocks; ++index) {
            multiply(block, window, middle.subspan(index * size / 2));
            fft.forward(block, spectrum);
            for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
                densities_[bin] += scale * std::norm(spectrum[bin]);
            }
        }
    }

    [[nodiscard]] double db(double from_hz, double to_hz) const {
        const auto first = densities_.begin() + std::lround(from_hz / bin_hz_);
        const auto end = densities_.begin() + std::lround(to_hz / bin_hz_) + 1;
        return 10 * std::log10(std::reduce(first, end) / static_cast<double>(end - first));
    }

private:
    double bin_hz_ = 0;
    std::vector<double> densities_;
};

}  // namespace

Audio synthetic_note(const NoteRecipe& recipe) {
    constexpr double turn = 2 * std::numbers::pi;
    const auto samples = static_cast<std::size_t>(recipe.seconds * recipe.rate);
    std::vector<double> phases(samples);
    for (std::size_t i = 1; i < samples; ++i) {
        const double cents = recipe.vibrato_cents * std::sin(turn * 5.5 * static_cast<double>(i) / recipe.rate);
        phases[i] = phases[i - 1] + turn * recipe.hz * std::exp2(cents / 1200) / recipe.rate;
    }
    Audio note{.rate = recipe.rate, .interleaved = white_noise(samples, recipe.seed, recipe.noise)};
    Random random(~recipe.seed);
    for (int k = recipe.first_harmonic; k <= recipe.last_harmonic; ++k) {
        const double multiple = k * std::sqrt(1 + recipe.stiffness * k * k);
        const double start = turn * random.uniform();
        for (std::size_t i = 0; i < samples && multiple * recipe.hz < 0.45 * recipe.rate; ++i) {
            note.interleaved[i] += static_cast<float>(0.2 / k * std::sin(start + multiple * phases[i]));
        }
    }
    fade_edges(note.interleaved, fade_in(static_cast<std::size_t>(recipe.fade_seconds * recipe.rate)));
    return note;
}

Audio resampled(const Audio& sound, int from_rate, int to_rate) {
    Audio result{.rate = to_rate};
    Resampler resampler(1, from_rate, to_rate);
    resampler.process(sound.interleaved, result.interleaved);
    std::vector<float> rest;
    resampler.finish(rest);
    result.interleaved.insert(result.interleaved.end(), rest.begin(), rest.end());
    return result;
}

Audio transposed(const Audio& sound, double factor) {
    return factor == 1 ? sound : resampled(sound, static_cast<int>(sound.rate * factor), sound.rate);
}

Damage note_damage(const Audio& original, const Audio& copy) {
    return measure_damage(resampled(original, original.rate, sample_rate), resampled(copy, copy.rate, sample_rate));
}

double density_db(const Audio& sound, double from_hz, double to_hz, double resolution_hz) {
    return MeanSpectrum(sound, resolution_hz).db(from_hz, to_hz);
}

double gap_error_db(const Audio& original, const Audio& copy, double pitch_hz) {
    const MeanSpectrum wanted(original, pitch_hz / 32);
    const MeanSpectrum got(copy, pitch_hz / 32);
    const int gaps = std::min(static_cast<int>(std::min(10'000.0, 0.45 * original.rate) / pitch_hz), 30) - 1;
    double sum = 0;
    for (int k = 1; k <= gaps; ++k) {
        const double from = (k + 0.35) * pitch_hz;
        const double to = (k + 0.65) * pitch_hz;
        sum += std::abs(got.db(from, to) - wanted.db(from, to));
    }
    return sum / gaps;
}

Audio through_opus(const Audio& sound, std::size_t bytes) {
    const ScratchFolder folder;
    write_audio(folder / "in.wav", sound);
    // A 20 ms packet is a whole number of bytes, so the rate goes up in steps of 0.4 kbit/s.
    const double kbps =
        0.4 * std::ceil(static_cast<double>(bytes) * sound.rate / static_cast<double>(sound.samples()) / 50);
    const Outcome outcome = run({"opusenc", "--quiet", "--music", "--hard-cbr", "--bitrate",
                                 fmt::format("{:.3f}", kbps + 0.001), folder / "in.wav", folder / "out.opus"});
    if (outcome.status != 0) {
        throw Error("opusenc failed: {}", outcome.err);
    }
    Audio copy = read_audio(folder / "out.opus", [](std::string_view) {});
    copy.interleaved.resize(resampled_length(std::ssize(sound.interleaved), sound.rate, sample_rate));
    return copy;
}

}  // namespace ghostnote::testing
