#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>

#include "client/playout/sample_ring.hpp"

struct SRC_STATE_tag;

namespace ghostnote {

inline constexpr int min_output_rate = 8'000;
inline constexpr int max_output_rate = 384'000;

/// The bands are those at 48 kHz, and narrow in proportion at lower rates.
enum class Resampling : std::uint8_t {
    fine,    ///< Flat to 21.6 kHz, beyond all that Opus codes.
    quick,   ///< Flat to 19.2 kHz.
    linear,  ///< Far cheaper, and dull.
};

/// libsamplerate, from a stream's sound into a `SampleRing`, at a ratio that may change as it goes. The output is not
/// delayed. It allocates only when constructed.
class OutputResampler {
public:
    /// If it `clips`, the output stays within full scale.
    OutputResampler(int channels, Resampling resampling, bool clips);

    /// `ratio` is how many samples come out for each that goes in. It glides there from the last.
    void write(std::span<const float> interleaved, double ratio, SampleRing& ring);

    /// Writes the samples that it has held back, and is then as new.
    void finish(double ratio, SampleRing& ring);

    /// Forgets them.
    void reset();

private:
    void process(std::span<const float> interleaved, double ratio, bool last, SampleRing& ring);

    int channels_;
    bool clips_;
    std::unique_ptr<SRC_STATE_tag, SRC_STATE_tag* (*)(SRC_STATE_tag*)> state_;
    std::array<float, std::size_t{frame_samples} * max_channels> block_{};
};

}  // namespace ghostnote
