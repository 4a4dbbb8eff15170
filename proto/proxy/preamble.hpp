#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

// The PROXY protocol, versions 1 and 2 (Tarreau, "The PROXY protocol"), by which a load balancer says whose
// connection it carries.
namespace ghostnote::proxy {

inline constexpr std::size_t max_preamble_bytes = 4096;

/// IPv6, or IPv4 as ::ffff:A.B.C.D.
using Address = std::array<std::uint8_t, 16>;

struct Preamble {
    std::size_t size = 0;           ///< The bytes that it takes. What follows is the client's.
    std::optional<Address> client;  ///< Empty if the proxy speaks for itself, as in a health check.

    bool operator==(const Preamble&) const = default;
};

/// Reads the first bytes of a connection. Empty until all of the preamble has come. Throws `Error` as soon as the
/// bytes cannot be one.
std::optional<Preamble> parse(std::string_view bytes);

}  // namespace ghostnote::proxy
