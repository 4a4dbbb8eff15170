#include "server/input/pcm_format.hpp"

#include <array>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/files/audio_reader.hpp"

namespace ghostnote {

PcmFormat parse_pcm_format(std::string_view text) {
    using Spelling = std::pair<std::string_view, PcmEncoding>;
    constexpr std::array spellings{Spelling{"8", PcmEncoding::int8}, Spelling{"16", PcmEncoding::int16},
                                   Spelling{"24", PcmEncoding::int24}, Spelling{"32", PcmEncoding::int32},
                                   Spelling{"f", PcmEncoding::float32}};
    std::string_view rest = text;
    const auto rate = parse_integer<int>(take_until(rest, ':'));
    const std::string_view bits = take_until(rest, ':');
    const auto channels = parse_integer<int>(rest);
    if (!rate || !channels) {
        throw Error("\"{}\" is not RATE:BITS:CHANNELS, such as 44100:16:2", text);
    }
    const auto spelling = std::ranges::find(spellings, bits, &Spelling::first);
    if (spelling == spellings.end()) {
        throw Error("BITS is 8, 16, 24, 32 or f, not \"{}\"", bits);
    }
    check_rate_and_channels(*rate, *channels);
    return {*rate, spelling->second, *channels};
}

void check_rate_and_channels(std::int64_t rate, std::int64_t channels) {
    if (rate < min_input_rate || rate > max_input_rate) {
        throw Error("its sample rate is {} Hz, and Ghostnote reads {} to {} Hz", rate, min_input_rate, max_input_rate);
    }
    if (channels < 1 || channels > max_input_channels) {
        throw Error("it has {} channels, and Ghostnote reads 1 to {}", channels, max_input_channels);
    }
}

}  // namespace ghostnote
