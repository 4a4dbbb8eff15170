#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <boost/asio/ip/address.hpp>

#include "proto/datagram.hpp"
#include "server/session/server_session.hpp"

namespace ghostnote {

/// Finds which of the listeners that share a pair of server ports a datagram is from. Only one at the datagram's own
/// address is ever found.
template <typename Listener>
class Demuxer {
public:
    /// Adds a listener, or changes its route.
    void set(Listener& listener, const boost::asio::ip::address& address, const Route& route) {
        const auto entry = std::ranges::find(entries_, &listener, &Entry::listener);
        (entry != entries_.end() ? *entry : entries_.emplace_back()) = {&listener, address, route};
    }

    void remove(Listener& listener) {
        std::erase_if(entries_, [&](const Entry& entry) { return entry.listener == &listener; });
    }

    /// By the SSRC that the datagram names, or else by its port. Failing both, it is the first from a stock player that
    /// has just set up (a newcomer), unless there are two of those at the address: a guess could swap their streams.
    /// Null if it is nobody's.
    Listener* find(const Datagram& datagram, Channel channel, const boost::asio::ip::address& address,
                   std::uint16_t port, Instant now) const {
        const std::optional<rtp::Ssrc> ssrc = named_ssrc(datagram);
        Listener* by_port = nullptr;
        Listener* newcomer = nullptr;
        int newcomers = 0;
        for (const auto& [listener, its_address, route] : entries_) {
            const bool named = route.probe_ssrc == ssrc || route.stream_ssrc == ssrc;
            const bool same_port = route.on(channel).port == port;
            const bool expected = !ssrc && now < route.on(channel).expected_until.value_or(Instant::min());
            if (!(named || same_port || expected) || its_address != address) {
                continue;
            }
            if (named) {
                return listener;
            }
            (same_port ? by_port : newcomer) = listener;
            newcomers += same_port ? 0 : 1;
        }
        return by_port != nullptr || newcomers != 1 ? by_port : newcomer;
    }

    /// For SRTP, which leaves only the sender's SSRC readable. A probe has the one that SETUP gave, and Ghostnote's
    /// client reports under the complement of the stream's. Failing that, the port decides. The listener that is found
    /// has yet to authenticate the datagram.
    Listener* find_protected(ByteView bytes, Channel channel, const boost::asio::ip::address& address,
                             std::uint16_t port) const {
        const bool is_report = rtcp::is_rtcp(bytes);
        ByteReader reader(bytes);
        reader.take(is_report ? 4 : 8);
        const rtp::Ssrc ssrc{is_report ? ~reader.u32() : reader.u32()};
        Listener* by_port = nullptr;
        for (const auto& [listener, its_address, route] : entries_) {
            if (ssrc == (is_report ? route.stream_ssrc : route.probe_ssrc) && its_address == address) {
                return listener;
            }
            if (route.on(channel).port == port && its_address == address) {
                by_port = listener;
            }
        }
        return by_port;
    }

private:
    struct Entry {
        Listener* listener = nullptr;
        boost::asio::ip::address address;
        Route route;
    };

    /// The server's SSRC, as a probe or a report block gives it.
    static std::optional<rtp::Ssrc> named_ssrc(const Datagram& datagram) {
        if (const auto* packet = std::get_if<rtp::Packet>(&datagram)) {
            return rtp::is_probe(*packet) ? std::optional(packet->ssrc) : std::nullopt;
        }
        const auto* report = std::get_if<rtcp::Compound>(&datagram);
        return report != nullptr && report->reception ? std::optional(report->reception->source) : std::nullopt;
    }

    std::vector<Entry> entries_;
};

}  // namespace ghostnote
