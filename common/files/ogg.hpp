#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "common/base/bytes.hpp"

// The Ogg container (RFC 3533), through libogg.
namespace ghostnote {

class InputFile;
class OutputFile;

/// Room for the comments of the longest prepared track, and for cover art beside them.
inline constexpr std::size_t max_ogg_packet_bytes = std::size_t{128} << 20U;

struct OggPage {
    std::vector<ByteView> packets;  ///< Those that end on this page.
    std::int64_t granule = 0;       ///< The position after the last of them.
    bool after_gap = false;         ///< Pages before this one are missing or damaged.
    bool last = false;
};

/// Reads the first logical stream of a file, and passes over what does not belong to it.
class OggReader {
public:
    explicit OggReader(InputFile& file);
    OggReader(const OggReader&) = delete;
    OggReader& operator=(const OggReader&) = delete;
    ~OggReader();

    /// The next page on which a packet ends, valid until the next call; null at the end.
    /// Throws `Error` if a packet is larger than `max_ogg_packet_bytes`.
    const OggPage* next();

    /// Whether the page that marks the end of the stream has been read.
    [[nodiscard]] bool ended() const;

    /// Once `next` has given null: whether another stream begins after this one's end.
    [[nodiscard]] bool chained() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// Writes one logical stream, a page at a time.
class OggWriter {
public:
    enum class After : std::uint8_t { more, end_of_page, end_of_stream };

    OggWriter(OutputFile& file, std::uint32_t serial);
    OggWriter(const OggWriter&) = delete;
    OggWriter& operator=(const OggWriter&) = delete;
    ~OggWriter();

    void write(ByteView packet, std::int64_t granule, After after);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
