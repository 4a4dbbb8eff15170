#include "tests/server/analysis/beat/drums.hpp"

#include <cmath>
#include <numbers>

#include "common/base/random.hpp"
#include "server/analysis/beat/analyser.hpp"

namespace ghostnote::testing {

void add_drum(std::span<float> track, Drum drum, SampleIndex start, float gain) {
    constexpr int length = sample_rate / 4;
    Random random(start);
    double previous = 0;
    double low = 0;
    for (SampleIndex i = 0; i < length && start + i < std::ssize(track); ++i) {
        const double seconds = static_cast<double>(i) / sample_rate;
        const auto decay = [seconds](double constant) { return std::exp(-seconds / constant); };
        const auto tone = [seconds](double hz) { return std::sin(2 * std::numbers::pi * hz * seconds); };
        const double noise = random.noise();
        low += 0.3 * (noise - low);
        const double sample = drum == Drum::kick    ? 0.6 * tone(65) * decay(0.03) + 0.1 * low * decay(0.003)
                              : drum == Drum::snare ? (0.1 * tone(190) + 0.4 * low) * decay(0.025)
                                                    : 0.07 * (noise - previous) * decay(0.015);
        previous = noise;
        const double fade = 1 - static_cast<double>(i) / length;  // A cut would be a click of its own.
        track[start + i] += gain * static_cast<float>(fade * sample);
    }
}

std::vector<float> drum_pattern(int strokes) {
    std::vector<float> track(pattern_start + strokes * pattern_spacing);
    for (int stroke = 0; stroke < strokes; ++stroke) {
        add_drum(track, static_cast<Drum>(stroke % 3), pattern_start + stroke * pattern_spacing);
    }
    return track;
}

Beats analyse_beats(std::span<const float> mono, int entries) {
    BeatAnalyser analyser;
    analyser.push(mono);
    return analyser.finish(entries);
}

}  // namespace ghostnote::testing
