#pragma once

#include <complex>
#include <span>
#include <vector>

#include "common/dsp/fft.hpp"
#include "common/model/texture/framing.hpp"

// Filters of finite length, applied through the FFT. They have no feedback, so they cannot ring on or overflow, and
// a frame can be made without the ones before it. Each class allocates only when constructed.
namespace ghostnote {

/// A filter's response in each bin.
using FrameFilter = std::vector<std::complex<float>>;

class FilterDesigner {
public:
    explicit FilterDesigner(const Framing& framing);

    /// Makes the filter of minimum phase, as an LPC filter is, with this power gain in each bin. Its mean power gain
    /// is exactly theirs, and its range is at most 120 dB.
    void design(std::span<const float> powers, std::span<std::complex<float>> filter);

private:
    RealFft<float> fft_;
    std::vector<float> fade_;
    std::vector<float> signal_;
};

/// Filters frames, and overlaps and adds them.
class FrameMixer {
public:
    explicit FrameMixer(const Framing& framing);

    /// Adds a voice to the current frame. `excitation` is at most a frame long.
    void add(std::span<const float> excitation, std::span<const std::complex<float>> filter);

    /// Moves on by a hop, and returns the hop that began with the current frame. Valid until the next call.
    std::span<const float> advance();

    /// Forgets the frames so far.
    void clear();

private:
    RealFft<float> fft_;
    std::size_t hop_;
    FrameFilter voice_;
    FrameFilter sum_;
    std::vector<float> frame_;
    std::vector<float> pending_;
};

/// Filters a signal in place. It is a whole number of filters long, and is taken to be silent before its start.
void apply_filter(std::span<float> signal, std::span<const std::complex<float>> filter);

/// The mean of a curve of powers.
float mean_power(std::span<const float> powers);

/// Turns a curve of power over a frame into the gains that give unit noise that shape under `window`, and the same
/// energy as `window` alone.
void to_envelope(std::span<float> powers, std::span<const float> window);

}  // namespace ghostnote
