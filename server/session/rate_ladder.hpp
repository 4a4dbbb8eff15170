#pragma once

#include <array>

namespace ghostnote {

/// The bit rates that a stream can step down to, in bit/s. Those that save less than a fifth of its own are left out.
inline constexpr std::array lower_bitrates{192'000, 128'000, 96'000, 64'000, 48'000, 32'000, 24'000, 16'000};

struct LadderInputs {
    int full_bitrate = 0;  ///< The stream's own.
    int bitrate = 0;       ///< The one that is being sent.
    double goodput = 0;    ///< What the path delivers, in bytes a second.
    double fullness = 0;   ///< Of the listener's reserve, from 0 to 1. 0 if it has none.
};

/// The bit rate to send at. While the reserve is low it leaves room to fill it, and a full one rides out a slow spell.
/// A rate is kept until it takes 15% more than it would be chosen for, so that the sound does not waver.
int choose_bitrate(const LadderInputs& inputs);

}  // namespace ghostnote
