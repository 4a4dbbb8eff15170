#pragma once

#include <optional>
#include <span>
#include <vector>

// Tracks the pitch of a note, a block at a time.
namespace ghostnote::wavelet {

inline constexpr double lowest_pitch_hz = 25;
inline constexpr double shortest_period = 4;  ///< In samples.

/// A note may stray from its usual period by this factor, either way: about 2.4 semitones.
inline constexpr double widest_bend = 1.15;

/// The pitch at one moment.
struct PitchPoint {
    double time = 0;  ///< In samples, like the period.
    double period = 0;
    double clarity = 0;
    double amplitude = 0;
};

/// The period that most of the sound has, if any of it is pitched. It can be a multiple of the true one.
std::optional<double> usual_period(std::span<const float> sound, int rate);

/// The pitch near `period` at even steps through the sound.
std::vector<PitchPoint> pitch_contour(std::span<const float> sound, int rate, double period);

/// The run of clear pitch with the greatest summed amplitude. It bridges unclear stretches of up to `longest_slip`
/// samples. Empty if there is none.
std::span<const PitchPoint> clearest_run(std::span<const PitchPoint> contour, double longest_slip);

/// `run` without its ends, where the pitch is less clear than usual or the level leaps within `settling_time` samples.
std::span<const PitchPoint> settled_part(std::span<const PitchPoint> run, double settling_time);

double total_amplitude(std::span<const PitchPoint> points);

}  // namespace ghostnote::wavelet
