#include "tests/support/two_hosts.hpp"

#include <utility>

#include <fmt/format.h>

#include "common/base/error.hpp"

namespace ghostnote::testing {
namespace {

/// It ends by itself in case the test is killed.
constexpr const char* hold_namespace = "echo ready; exec sleep 300";

TwoHosts::Command in_namespaces_of(const Process& holder, TwoHosts::Command command) {
    command.insert(command.begin(),
                   {"nsenter", "--target", std::to_string(holder.id()), "--user", "--net", "--preserve-credentials"});
    return command;
}

std::string run_script_on(const Process& holder, const std::string& script) {
    Outcome outcome = run(in_namespaces_of(holder, {"sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin\n" + script}));
    if (outcome.status != 0) {
        throw Error("a command failed in a network namespace: {}", outcome.err);
    }
    return std::move(outcome.out);
}

std::string link_setup(std::string_view ip4, std::string_view ip6) {
    return fmt::format(
        "ip link set lo up; ip address add {}/24 dev eth0; ip address add {}/64 dev eth0 nodad\n"
        "ip link set eth0 up; ip route add 224.0.0.0/4 dev eth0",
        ip4, ip6);
}

}  // namespace

bool TwoHosts::are_possible() try {
    const TwoHosts trial;
    return true;
} catch (const Error&) {
    return false;
}

TwoHosts::TwoHosts() : sender_({"unshare", "--map-root-user", "--net", "sh", "-c", hold_namespace}) {
    sender_.read_line();
    Process& listener = listener_.emplace(on_sender({"unshare", "--net", "sh", "-c", hold_namespace}));
    listener.read_line();
    run_script_on(sender_, fmt::format("ip link add eth0 type veth peer name eth0 netns {}\n{}", listener.id(),
                                       link_setup(sender_ip4, sender_ip6)));
    run_script_on(listener, link_setup(listener_ip4, listener_ip6));

    // The kernel routes IPv6 groups over a link only once it has seen both ends come up.
    for (const Process* host : {&sender_, &listener}) {
        run_script_on(*host, "for try in $(seq 100); do ip -6 route get ff15::1 && exit; sleep 0.05; done; exit 1");
    }
}

TwoHosts::Command TwoHosts::on_sender(Command command) const {
    return in_namespaces_of(sender_, std::move(command));
}

TwoHosts::Command TwoHosts::on_listener(Command command) const {
    return in_namespaces_of(listener_.value(), std::move(command));
}

long TwoHosts::datagrams_from_listener() const {
    return std::stol(run_script_on(listener_.value(),
                                   "awk '/^Udp: [0-9]/ { n += $5 } /^Udp6OutDatagrams/ { n += $2 } END { print n }' "
                                   "/proc/net/snmp /proc/net/snmp6"));
}

}  // namespace ghostnote::testing
