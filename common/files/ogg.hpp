#pragma once

#include <cstdint>
#include <functional>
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

/// A page is this header, and for each packet that it holds whole, `bytes_in_ogg_page`.
inline constexpr std::size_t ogg_page_header_bytes = 27;

constexpr std::size_t bytes_in_ogg_page(std::size_t packet_bytes) {
    return packet_bytes + packet_bytes / 255 + 1;
}

/// Writes one logical stream, a page at a time.
class OggWriter {
public:
    enum class After : std::uint8_t { more, end_of_page, end_of_stream };

    using Sink = std::function<void(ByteView)>;

    /// With a `first_page` above 0, it takes up a stream whose earlier pages were written elsewhere.
    OggWriter(Sink sink, std::uint32_t serial, std::int64_t first_page = 0);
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
