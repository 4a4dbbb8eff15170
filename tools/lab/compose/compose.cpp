#include "tools/lab/compose/compose.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <initializer_list>
#include <numbers>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/random.hpp"

namespace ghostnote {
namespace {

namespace instruments {

/// Mono, at `sample_rate`, peaking near 1, and starting and ending at silence.
using Note = std::vector<float>;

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

// The drums. No two strokes are alike.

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

// The pitched instruments. `key` is a MIDI note number, and the note is let go after `seconds`.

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

}  // namespace instruments

constexpr int steps_in_bar = 16;

/// Degrees of the major scale, from 0: vi IV I V, then ii IV I V.
constexpr std::array<int, 8> chord_roots{5, 3, 0, 4, 1, 3, 0, 4};

struct Stroke {
    int step;
    double strength;
    double chance = 1;
};

/// Mixes drums, bass, chords and a melody into the audio, bar by bar. Each note is a little loose in time and level.
class Sequencer {
public:
    Sequencer(Audio& audio, std::uint64_t seed)
        : audio_(audio),
          random_(seed),
          tonic_(58 + static_cast<int>(random_.below(6))),
          step_seconds_(15 / (98 + 16 * random_.uniform())) {}

    void play() {
        for (; sample_of(0) < static_cast<double>(audio_.samples()); ++bar_) {
            drums();
            bass();
            chords();
            if (bar_ >= 2) {
                melody();
            }
        }
    }

private:
    void drums() {
        for (const Stroke stroke : {Stroke{0, 1}, {6, 0.7, 0.5}, {8, 0.9}, {11, 0.6, 0.35}}) {
            if (random_.chance(stroke.chance)) {
                add(instruments::kick(random_), stroke.step, 0.42 * stroke.strength, 0);
            }
        }
        const double fill = bar_ % 4 == 3 ? 0.9 : 0.08;
        for (const Stroke stroke : {Stroke{4, 1}, {7, 0.25, 0.3}, {12, 1}, {14, 0.5, fill}, {15, 0.7, fill}}) {
            if (random_.chance(stroke.chance)) {
                add(instruments::snare(random_), stroke.step, 0.3 * stroke.strength, -0.1);
            }
        }
        for (int step = 0; step < steps_in_bar; ++step) {
            if (step % 2 == 0 || random_.chance(0.12)) {
                const bool open = step == 14 && random_.chance(0.4);
                add(instruments::cymbal(open ? 0.09 : 0.02, random_), step, step % 4 == 0 ? 0.11 : 0.07, 0.4);
            }
        }
        if (bar_ % 4 == 0 && bar_ > 0) {
            add(instruments::cymbal(0.45, random_), 0, 0.08, -0.5);
        }
    }

    void bass() {
        const auto pluck = [&](int degree, int step, double steps) {
            add(instruments::bass(key_from(tonic_ - 24, degree), steps * step_seconds_), step, 0.2, 0);
        };
        pluck(root(bar_), 0, 5.5);
        pluck(root(bar_) + (random_.chance(0.5) ? 4 : 0), 6, 1.5);
        pluck(root(bar_), 8, 5.5);
        pluck(root(bar_ + 1) + (random_.chance(0.5) ? 1 : 4), 14, 1.5);
    }

    void chords() {
        const int second = random_.chance(0.5) ? 6 : 10;
        for (const auto& [step, steps] : {std::pair{0, second}, {second, steps_in_bar - second}}) {
            for (int voice = 0; voice < 4; ++voice) {
                const int key = key_from(tonic_ - 3, root(bar_) + 2 * voice);
                add(instruments::electric_piano(key, (steps - 0.5) * step_seconds_), step + 0.06 * voice, 0.085,
                    0.4 * voice - 0.6);
            }
        }
    }

    /// Notes of the chord, each with an echo from the other side.
    void melody() {
        for (const int step : {0, 3, 6, 8, 10, 12}) {
            if (random_.chance(0.6)) {
                const int key = key_from(tonic_ + 11, root(bar_) + 2 * static_cast<int>(random_.below(3)));
                const instruments::Note note = instruments::bell(key, 2 * step_seconds_);
                add(note, step, 0.1, -0.35);
                add(note, step + 3, 0.03, 0.7);
            }
        }
    }

    static int root(std::size_t bar) { return chord_roots[bar % chord_roots.size()]; }

    /// The MIDI key for a degree of the scale, in the octave that starts at `lowest`.
    [[nodiscard]] int key_from(int lowest, int degree) const {
        constexpr std::array<int, 7> major{0, 2, 4, 5, 7, 9, 11};
        return lowest + (tonic_ + major[degree % major.size()] + 24 - lowest) % 12;
    }

    [[nodiscard]] double sample_of(double step) const {
        constexpr double lead_in_seconds = 0.05;
        return (lead_in_seconds + (static_cast<double>(bar_) * steps_in_bar + step) * step_seconds_) * sample_rate;
    }

    /// `pan` runs from -1 on the left to 1 on the right.
    void add(const instruments::Note& note, double step, double gain, double pan) {
        constexpr double looseness_samples = 0.005 * sample_rate;
        const auto start = static_cast<std::size_t>(sample_of(step) + looseness_samples * random_.uniform());
        const double strength = gain * (0.85 + 0.3 * random_.uniform());
        const double angle = (pan + 1) * std::numbers::pi / 4;
        const auto left = static_cast<float>(strength * std::cos(angle));
        const auto right = static_cast<float>(strength * std::sin(angle));
        const std::size_t end = std::min(start + note.size(), audio_.samples());
        for (std::size_t i = start; i < end; ++i) {
            audio_.interleaved[2 * i] += left * note[i - start];
            audio_.interleaved[2 * i + 1] += right * note[i - start];
        }
    }

    Audio& audio_;
    Random random_;
    int tonic_;
    double step_seconds_;
    std::size_t bar_ = 0;
};

/// Fades the last tenth, or the last second and a half, and turns down a mix that peaks too high.
void master(Audio& audio) {
    constexpr float ceiling = 0.9F;
    float peak = ceiling;
    for (const float value : audio.interleaved) {
        peak = std::max(peak, std::abs(value));
    }
    const std::size_t samples = audio.samples();
    const float fade_samples = std::min(static_cast<float>(samples) / 10, 1.5F * sample_rate);
    for (std::size_t i = 0; i < audio.interleaved.size(); ++i) {
        const std::size_t remaining = samples - 1 - i / 2;
        audio.interleaved[i] *= ceiling / peak * std::min(1.0F, static_cast<float>(remaining) / fade_samples);
    }
}

}  // namespace

Audio compose(double seconds, std::uint64_t seed) {
    Audio audio{.channels = 2};
    audio.interleaved.resize(2 * static_cast<std::size_t>(std::llround(seconds * sample_rate)));
    Sequencer(audio, seed).play();
    master(audio);
    return audio;
}

}  // namespace ghostnote
