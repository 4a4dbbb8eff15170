#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// By which of this machine's addresses others can reach it. Nothing is sent to find out.
namespace ghostnote {

/// An address of a network interface that is up.
struct InterfaceAddress {
    std::string name;     ///< The interface's.
    std::string address;  ///< In digits.
    bool is_point_to_point = false;

    /// Set if the interface has a default route for this address's family. The system takes the lowest.
    std::optional<std::uint32_t> default_route_metric;
};

/// Only Linux says which have default routes.
std::vector<InterfaceAddress> interface_addresses();

/// The likeliest to be reached from a phone nearby: that of the default route, or else of another real network, or
/// else of a VPN. It is never loopback, a bridge to containers, or an IPv6 link-local address, which browsers refuse.
std::optional<std::string> best_address(std::span<const InterfaceAddress> addresses, bool with_ip6);

/// Whether a name or an address leads every machine to itself.
bool is_loopback_host(std::string_view host);

}  // namespace ghostnote
