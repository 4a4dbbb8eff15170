#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tests/support/process.hpp"

namespace ghostnote::testing {

/// Two network namespaces that are joined by one link and reach nothing else, for tests of multicast. Each host's end
/// is `eth0`, and all groups are routed over it. They vanish with this object and the programs that run in them.
class TwoHosts {
public:
    using Command = std::vector<std::string>;

    static constexpr std::string_view sender_ip4 = "192.0.2.1";
    static constexpr std::string_view listener_ip4 = "192.0.2.2";
    static constexpr std::string_view sender_ip6 = "2001:db8::1";
    static constexpr std::string_view listener_ip6 = "2001:db8::2";

    /// What a test says as it skips itself, unless they `are_possible`.
    static constexpr std::string_view impossible = "two network namespaces cannot be joined here";
    static bool are_possible();

    /// Throws `Error`.
    TwoHosts();

    /// The command for a `Process` that runs this one on that host, as its root.
    [[nodiscard]] Command on_sender(Command command) const;
    [[nodiscard]] Command on_listener(Command command) const;

    /// How many UDP datagrams the listener's host has sent, by IPv4 and IPv6.
    [[nodiscard]] long datagrams_from_listener() const;

private:
    // Each only keeps its namespace in being.
    Process sender_;
    std::optional<Process> listener_;
};

}  // namespace ghostnote::testing
