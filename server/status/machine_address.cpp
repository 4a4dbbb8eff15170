#include "server/status/machine_address.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <map>
#include <memory>
#include <sstream>
#include <tuple>

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>

#include "common/base/scan.hpp"
#include "server/net/subnet.hpp"

namespace ghostnote {
namespace {

// What the system has

/// Where one of Linux's tables of routes has each thing, in columns from 0.
struct RouteTable {
    const char* path;
    std::size_t name_column;
    std::size_t mask_column;  ///< It is all zeros for a default route.
    std::size_t metric_column;
    int metric_base;
};

constexpr RouteTable ip4_routes{"/proc/net/route", 0, 7, 6, 10};
constexpr RouteTable ip6_routes{"/proc/net/ipv6_route", 9, 1, 5, 16};

/// The lowest metric of a default route, by the name of its interface.
std::map<std::string, std::uint32_t> default_routes(const RouteTable& table) {
    constexpr int max_routes = 10'000;
    constexpr std::size_t least_columns = 10;
    std::map<std::string, std::uint32_t> metrics;
    std::ifstream file(table.path);
    std::string line;
    for (int count = 0; count < max_routes && std::getline(file, line); ++count) {
        std::istringstream words(line);
        const std::vector<std::string> columns(std::istream_iterator<std::string>(words), {});
        if (columns.size() >= least_columns && parse_integer<std::uint32_t>(columns[table.mask_column], 16) == 0U) {
            const auto metric = parse_integer<std::uint32_t>(columns[table.metric_column], table.metric_base);
            std::uint32_t& lowest = metrics.try_emplace(columns[table.name_column], UINT32_MAX).first->second;
            lowest = std::min(lowest, metric.value_or(UINT32_MAX));
        }
    }
    return metrics;
}

/// Empty unless it is IPv4 or IPv6.
std::string address_in_digits(const sockaddr* address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    if (address != nullptr && address->sa_family == AF_INET) {
        ::inet_ntop(AF_INET, &reinterpret_cast<const sockaddr_in*>(address)->sin_addr, text.data(), text.size());
    } else if (address != nullptr && address->sa_family == AF_INET6) {
        ::inet_ntop(AF_INET6, &reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr, text.data(), text.size());
    }
    return text.data();
}

// Which is best

bool lies_in(std::string_view address, std::string_view network) {
    const auto parsed = parse_subnet(address);
    return parsed && parse_subnet(network)->contains(parsed->address);
}

bool is_ip6(const InterfaceAddress& candidate) {
    return candidate.address.find(':') != std::string::npos;
}

bool has_prefix(const InterfaceAddress& candidate, std::initializer_list<std::string_view> prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return candidate.name.starts_with(prefix); });
}

bool is_tunnel(const InterfaceAddress& candidate) {
    return candidate.is_point_to_point || has_prefix(candidate, {"tun", "tap", "utun", "wg", "tailscale", "zt"});
}

/// Docker names a bridge "br-" and twelve hexadecimal digits. A router's "br-lan" is a real network.
bool leads_only_to_guests(const InterfaceAddress& candidate) {
    std::string_view name = candidate.name;
    const bool is_dockers = take_prefix(name, "br-") && name.size() == 12 && parse_integer<std::uint64_t>(name, 16);
    return !candidate.default_route_metric &&
           (is_dockers || has_prefix(candidate, {"docker", "podman", "veth", "virbr", "vboxnet", "vmnet", "lxcbr",
                                                 "lxdbr", "incusbr", "cni", "flannel"}));
}

/// The least is the best. Every phone has IPv4, and its addresses are short enough to type.
auto reach_order(const InterfaceAddress& candidate) {
    return std::tuple(lies_in(candidate.address, "169.254.0.0/16"), is_tunnel(candidate),
                      !candidate.default_route_metric, is_ip6(candidate), candidate.default_route_metric);
}

}  // namespace

std::vector<InterfaceAddress> interface_addresses() {
    ifaddrs* first = nullptr;
    if (::getifaddrs(&first) != 0) {
        return {};
    }
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> list(first, ::freeifaddrs);
    const std::array routes{default_routes(ip4_routes), default_routes(ip6_routes)};
    constexpr unsigned connected = IFF_UP | IFF_RUNNING;
    std::vector<InterfaceAddress> addresses;
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
        InterfaceAddress found{entry->ifa_name, address_in_digits(entry->ifa_addr),
                               (entry->ifa_flags & IFF_POINTOPOINT) != 0};
        if (const auto& metrics = routes[is_ip6(found) ? 1 : 0]; metrics.contains(found.name)) {
            found.default_route_metric = metrics.at(found.name);
        }
        if (!found.address.empty() && (entry->ifa_flags & connected) == connected) {
            addresses.push_back(std::move(found));
        }
    }
    return addresses;
}

std::optional<std::string> best_address(std::span<const InterfaceAddress> addresses, bool with_ip6) {
    const InterfaceAddress* best = nullptr;
    for (const InterfaceAddress& candidate : addresses) {
        const bool is_usable = (with_ip6 || !is_ip6(candidate)) && !is_loopback_host(candidate.address) &&
                               !lies_in(candidate.address, "fe80::/10") && !leads_only_to_guests(candidate);
        if (is_usable && (best == nullptr || reach_order(candidate) < reach_order(*best))) {
            best = &candidate;
        }
    }
    return best != nullptr ? std::optional(best->address) : std::nullopt;
}

bool is_loopback_host(std::string_view host) {
    return host == "localhost" || host.ends_with(".localhost") || lies_in(host, "127.0.0.0/8") || lies_in(host, "::1");
}

}  // namespace ghostnote
