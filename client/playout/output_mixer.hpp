#pragma once

#include <span>

#include "common/base/audio.hpp"

namespace ghostnote {

/// Chooses between Ghostnote's sound and stock libopus's, and sets the volume. Each change is a short ramp, so that it
/// makes no click. At rest and at full volume it gives the chosen samples exactly. It never allocates or locks.
class OutputMixer {
public:
    /// 10 ms is heard as instant. The two sounds are the same except around a loss, so their gains add up to 1.
    static constexpr int ramp_samples = sample_rate / 100;

    void set_stock(bool stock) { stock_share_.target = stock ? 1 : 0; }
    [[nodiscard]] bool is_stock() const { return stock_share_.target > 0; }

    /// As an amplitude, from 0 to 1.
    void set_gain(float gain) { gain_.target = gain; }

    /// All three are interleaved and of one length, except that `stock` is empty if there is no such sound.
    void mix(std::span<const float> repaired, std::span<const float> stock, int channels, std::span<float> mixed);

private:
    /// A value that would take `ramp_samples` to go from 0 to 1.
    struct Ramp {
        float value = 0;
        float target = 0;

        float step();
    };

    Ramp stock_share_;
    Ramp gain_{1, 1};
};

}  // namespace ghostnote
