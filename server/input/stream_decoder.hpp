#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "common/files/downmix.hpp"
#include "server/input/byte_stream.hpp"
#include "server/input/pcm_format.hpp"
#include "server/input/tags.hpp"

namespace ghostnote {

/// The most bytes that may pass with no sound in them, as headers, pictures or damage.
inline constexpr std::size_t max_soundless_bytes = std::size_t{16} << 20U;

/// Samples as their source has them, which are not always finite. They pass `check_rate_and_channels`.
struct SoundBlock {
    int rate = 0;
    std::span<const Speaker> speakers;  ///< One for each channel.
    std::span<const float> interleaved;
};

/// Decodes one stream as its bytes come, and never seeks. It throws `Error` if it cannot go on.
class StreamDecoder {
public:
    StreamDecoder() = default;
    StreamDecoder(const StreamDecoder&) = delete;
    StreamDecoder& operator=(const StreamDecoder&) = delete;
    virtual ~StreamDecoder() = default;

    /// From the stream's headers.
    [[nodiscard]] virtual Tags tags() const = 0;

    /// Waits for some sound, which is valid until the next call. Nothing at the end of the stream.
    virtual std::optional<SoundBlock> next() = 0;
};

/// Picks the decoder by the first bytes, or takes them as `raw` PCM if they name no format. It waits only while the
/// bytes so far could be the start of a format. Throws an `Error` if they are of none and there is no `raw`.
/// The decoder ends where another stream begins, at a WAV header or the next link of an Ogg chain, and leaves that
/// stream in `bytes`, which must outlive it.
std::unique_ptr<StreamDecoder> open_stream(ByteStream& bytes, const std::optional<PcmFormat>& raw);

/// The speakers of a WAV channel mask, whose bits FFmpeg shares. If it does not fit the channels, WAV's usual order.
std::vector<Speaker> speakers_in_mask(std::uint64_t mask, int channels);

}  // namespace ghostnote
