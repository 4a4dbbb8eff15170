#pragma once

#include <cstdint>
#include <string_view>

namespace ghostnote {

/// How one value is stored. All are little-endian, and `int24` takes three bytes.
enum class PcmEncoding : std::uint8_t { uint8, int8, int16, int24, int32, float32, float64 };

struct PcmFormat {
    int rate = 0;
    PcmEncoding encoding = PcmEncoding::int16;
    int channels = 0;

    bool operator==(const PcmFormat&) const = default;
};

/// Reads RATE:BITS:CHANNELS, where BITS is 8, 16, 24 or 32 for signed integers, or f for 32-bit floats. Throws an
/// `Error` that says what is wrong.
PcmFormat parse_pcm_format(std::string_view text);

/// Throws an `Error` unless sound of this rate and this many channels can be read.
void check_rate_and_channels(std::int64_t rate, std::int64_t channels);

}  // namespace ghostnote
