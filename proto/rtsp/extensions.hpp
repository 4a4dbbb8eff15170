#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// What Ghostnote's client and server add to RTSP. A player that does not ask sees none of it.
namespace ghostnote::rtsp {

/// The body of a GET_PARAMETER that asks for one part of the header. The answer's body is that part.
std::string write_part_request(std::size_t number);
std::optional<std::size_t> parse_part_request(std::string_view body);

/// A field of the answer to TEARDOWN, for a client that has asked for parts.
inline constexpr std::string_view sent_field = "X-Ghostnote-Sent";

/// What a session has sent, without RTP, UDP and IP headers.
struct SentBytes {
    std::uint64_t audio = 0;
    std::uint64_t header = 0;
    std::uint64_t redundancy = 0;

    bool operator==(const SentBytes&) const = default;
};

std::optional<SentBytes> parse_sent_bytes(std::string_view text);
std::string write(const SentBytes& bytes);

}  // namespace ghostnote::rtsp
