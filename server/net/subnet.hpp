#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace ghostnote {

/// A range of addresses, such as 10.0.0.0/8.
struct Subnet {
    using Address = std::array<std::uint8_t, 16>;  ///< IPv6, or IPv4 as ::ffff:A.B.C.D.

    Address address{};
    int prefix_bits = 128;

    [[nodiscard]] bool contains(const Address& other) const;
};

/// Whether a server that listens there can be reached by any address of its machine.
inline bool is_every_address(std::string_view host) {
    return host == "0.0.0.0" || host == "::";
}

/// Reads ADDRESS or ADDRESS/BITS, in digits, of either family.
std::optional<Subnet> parse_subnet(std::string_view text);

}  // namespace ghostnote
