#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/audio.hpp"

// SDP (RFC 8866) for one Opus stream (RFC 7587).
namespace ghostnote::sdp {

inline constexpr std::string_view content_type = "application/sdp";

/// Enough to play the stream, and to line it up with its input, even if no part of the header ever comes.
struct Description {
    std::string title;  ///< Not to be trusted.
    std::uint8_t payload_type = 96;
    int channels = 2;
    std::optional<SampleIndex> samples;
    std::string control;  ///< The URL for SETUP, which may be relative.
    int pre_skip = 0;
    std::size_t header_parts = 0;

    bool operator==(const Description&) const = default;
};

/// `address` is the server's own, as digits.
std::string write(const Description& description, std::string_view address);

/// Reads the first Opus stream, and skips what it does not know. Gives nothing if there is no such stream.
std::optional<Description> parse(std::string_view text);

}  // namespace ghostnote::sdp
