#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "proto/rtp/packet.hpp"
#include "proto/rtsp/url.hpp"

// A WebRTC player's SDP offer, and the answer of a server that sends it one Opus stream (RFC 9429).
namespace ghostnote::webrtc {

inline constexpr std::size_t max_offer_bytes = 32 * 1024;
inline constexpr std::size_t max_media_sections = 16;

/// The SHA-256 of a DTLS certificate.
using Fingerprint = std::array<std::uint8_t, 32>;

struct Offer {
    /// What an answer must repeat of one "m=" line and its attributes.
    struct Media {
        std::string kind;
        std::string protocol;
        std::string format;  ///< Opus's payload type if it has one, and otherwise its first format.
        std::string mid;
        std::string format_lines;  ///< Those that define `format`, with their line ends.
        bool is_bundled = false;
    };

    std::vector<Media> media;
    std::size_t audio = 0;  ///< The first of those that receives Opus.
    std::uint8_t payload_type = 0;
    Fingerprint fingerprint{};
};

/// Throws an `Error` that says what the offer lacks.
Offer parse_offer(std::string_view text);

/// The server's side of one session. It is ICE-lite, and the DTLS server.
struct Answer {
    std::string ice_fragment;
    std::string ice_password;
    Fingerprint fingerprint{};
    std::vector<rtsp::Authority> candidates;  ///< The best first.
    rtp::Ssrc ssrc{};
};

std::string write_answer(const Offer& offer, const Answer& answer);

}  // namespace ghostnote::webrtc
