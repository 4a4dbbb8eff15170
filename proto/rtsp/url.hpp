#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ghostnote::rtsp {

inline constexpr std::uint16_t standard_port = 554;
inline constexpr std::uint16_t standard_tls_port = 322;

/// HOST:PORT.
struct Authority {
    std::string host;  ///< A name or an address. An IPv6 address has no brackets here.
    std::uint16_t port = standard_port;

    bool operator==(const Authority&) const = default;
};

struct Url {
    Authority authority;
    std::string path;  ///< What follows the first slash, percent-coded.
    bool tls = false;  ///< The scheme is rtsps.

    bool operator==(const Url&) const = default;
};

/// Reads HOST, HOST:PORT or [IPV6]:PORT.
std::optional<Authority> parse_authority(std::string_view text, std::uint16_t default_port);

/// Reads rtsp://AUTHORITY/PATH or rtsps://AUTHORITY/PATH. Spaces, non-ASCII letters and the like in the path are
/// percent-coded for the user.
std::optional<Url> parse_url(std::string_view text);

std::string write(const Authority& authority);
std::string write(const Url& url);

/// A URL, or its path, up to any "?".
std::string_view without_query(std::string_view url);

/// The first value of this name after the "?" of a URL, percent-decoded.
std::optional<std::string> query_value(std::string_view url, std::string_view name);

/// Any bytes as one segment of a path: all but letters, digits and "-._~" become %XX (RFC 3986).
std::string percent_encode(std::string_view text);

/// A "%" without two hexadecimal digits after it stands for itself.
std::string percent_decode(std::string_view text);

}  // namespace ghostnote::rtsp
