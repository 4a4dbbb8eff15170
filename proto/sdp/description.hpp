#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/audio.hpp"
#include "common/base/credits.hpp"

// SDP (RFC 8866) for one Opus stream (RFC 7587).
namespace ghostnote::sdp {

inline constexpr std::string_view content_type = "application/sdp";

/// Stands for the length of a live stream: fifty years, which still fit a clock that counts nanoseconds.
inline constexpr SampleIndex endless_samples = SampleIndex{50} * 365 * 24 * 3600 * sample_rate;

/// Enough to play the stream, and to line it up with its input, even if no part of the header ever comes.
struct Description {
    std::string title;  ///< Not to be trusted.
    std::uint8_t payload_type = 96;
    int channels = 2;
    std::optional<SampleIndex> samples;
    std::string control;  ///< The URL for SETUP, which may be relative.
    int pre_skip = 0;
    std::size_t header_parts = 0;
    std::uint32_t checksum = 0;  ///< Tells a track from another of the same name.
    bool live = false;           ///< Ghostnote's radio: it has no end, and the server says where a listener starts.
    Credits credits;
    bool in_band = false;  ///< The stream carries Ghostnote's repair data in the padding of its Opus packets.

    bool operator==(const Description&) const = default;
};

/// Where a sender that needs no RTSP sends a stream. RTCP goes to the next port.
struct Destination {
    std::string address;  ///< Not to be trusted.
    std::uint16_t port = 0;
    std::uint8_t ttl = 1;  ///< SDP states it only for an IPv4 group.

    bool operator==(const Destination&) const = default;
};

/// `address` is the server's own, as digits. With a destination, also as digits, the text stands alone as a file for
/// any player, and has no `control`. Otherwise it is the answer to DESCRIBE.
std::string write(const Description& description, std::string_view address,
                  const std::optional<Destination>& destination = std::nullopt);

/// Reads the first Opus stream, and skips what it does not know. Gives nothing if there is no such stream.
/// It has two channels unless the text says that it has one, since any Opus packet can be decoded as stereo.
std::optional<Description> parse(std::string_view text);

/// That of the first Opus stream, if it has an address and a port and is not encrypted.
std::optional<Destination> parse_destination(std::string_view text);

}  // namespace ghostnote::sdp
