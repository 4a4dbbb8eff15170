#include "tools/lab/compose/instruments.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <initializer_list>
#include <numbers>

#include "common/base/audio.hpp"

namespace ghostnote::instruments {
namespace {

constexpr double two_pi = 2 * std::numbers::pi;

struct Partial {
    double ratio;  ///< To the fundamental's frequency.
    double amplitude;
    double decay_seconds;
};

Note silence(double seconds) {
    return Note(static_cast<std::size_t>(seconds * sample_rate));
}

double step_of_decay(double decay_seconds) {
    return std::exp(-1 / (decay_seconds * sample_rate));
}

double hz_of(int key) {
    return 440 * std::exp2((key - 69) / 12.0);
}

void add_partials(Note& note, double hz, std::initializer_list<Partial> partials) {
    for (const Partial& partial : partials) {
        const auto step = std::polar(step_of_decay(partial.decay_seconds), two_pi * hz * partial.ratio / sample_rate);
        std::complex<double> phasor = partial.amplitude;
        for (float& sample : note) {
            sample += static_cast<float>(phasor.imag());
            phasor *= step;
        }
    }
}

/// Adds decaying noise between two frequencies, with slopes of 6 dB an octave.
void add_noise(Note& note, double low_hz, double high_hz, double amplitude, double decay_seconds, Random& random) {
    const double low_step = 1 - std::exp(-two_pi * low_hz / sample_rate);
    const double high_step = 1 - std::exp(-two_pi * high_hz / sample_rate);
    const double decay = step_of_decay(decay_seconds);
    double under_high = 0;
    double under_low = 0;
    for (float& sample : note) {
        under_high += high_step * (random.noise() - under_high);
        under_low += low_step * (under_high - under_low);
        sample += static_cast<float>(amplitude * (under_high - under_low));
        amplitude *= decay;
    }
}

Note shaped(Note note, double attack_seconds, double release_seconds) {
    const auto ramp = [](auto sample, double samples) {
        for (int i = 0; i < samples; ++i) {
            *sample++ *= static_cast<float>(0.5 - 0.5 * std::cos(std::numbers::pi * i / samples));
        }
    };
    const auto length = static_cast<double>(note.size());
    ramp(note.begin(), std::min(length, attack_seconds * sample_rate));
    ramp(note.rbegin(), std::min(length, release_seconds * sample_rate));
    return note;
}

double around(double value, double spread, Random& random) {
    return value * (1 + spread * (2 * random.uniform() - 1));
}

}  // namespace

Note kick(Random& random) {
    Note note = silence(0.3);
    const double sweep_hz = around(110, 0.1, random);
    double phase = 0;
    for (std::size_t i = 0; i < note.size(); ++i) {
        const double seconds = static_cast<double>(i) / sample_rate;
        note[i] = static_cast<float>(std::sin(phase) * std::exp(-seconds / 0.07));
        phase += two_pi * (50 + sweep_hz * std::exp(-seconds / 0.025)) / sample_rate;
    }
    add_noise(note, 800, 4000, 0.6, 0.006, random);
    return shaped(std::move(note), 0.0005, 0.05);
}

Note snare(Random& random) {
    Note note = silence(0.3);
    add_partials(note, around(190, 0.02, random), {{1, 0.5, 0.04}, {1.72, 0.25, 0.03}});
    add_noise(note, 1200, around(5000, 0.15, random), 0.7, around(0.05, 0.15, random), random);
    return shaped(std::move(note), 0.0005, 0.05);
}

Note cymbal(double decay_seconds, Random& random) {
    Note note = silence(6 * decay_seconds);
    add_noise(note, around(7000, 0.1, random), 12000, 1, around(decay_seconds, 0.15, random), random);
    return shaped(std::move(note), 0.0005, decay_seconds);
}

Note bass(int key, double seconds) {
    constexpr double release_seconds = 0.04;
    Note note = silence(seconds + release_seconds);
    add_partials(note, hz_of(key), {{1, 0.7, 1.2}, {2, 0.35, 0.6}, {3, 0.18, 0.3}, {4, 0.08, 0.2}, {5, 0.04, 0.12}});
    return shaped(std::move(note), 0.006, release_seconds);
}

Note electric_piano(int key, double seconds) {
    constexpr double release_seconds = 0.15;
    Note note = silence(seconds + release_seconds);
    // Two fundamentals, slightly apart, beat slowly.
    add_partials(note, hz_of(key),
                 {{1, 0.55, 1.8}, {1.003, 0.2, 1.8}, {2, 0.25, 1}, {3, 0.12, 0.6}, {4, 0.05, 0.4}, {7, 0.03, 0.15}});
    return shaped(std::move(note), 0.008, release_seconds);
}

Note bell(int key, double seconds) {
    constexpr double release_seconds = 0.3;
    Note note = silence(seconds + release_seconds);
    add_partials(note, hz_of(key), {{1, 0.8, 0.6}, {2, 0.15, 0.3}, {4, 0.12, 0.12}});
    return shaped(std::move(note), 0.004, release_seconds);
}

}  // namespace ghostnote::instruments
