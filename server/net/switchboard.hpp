#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include <boost/asio/ip/address.hpp>

#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/extensions.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {

/// How to tell one listener's datagrams from those of the others that share its pair of server ports.
struct Route {
    boost::asio::ip::address address;
    std::array<std::uint16_t, 2> ports{};  ///< For each `Channel`.
    std::array<rtp::Ssrc, 2> ssrcs{};      ///< What its probes carry, and what its reports name.

    /// For each `Channel`: until when a stock player's first datagram may come, from a port that a NAT has chosen.
    std::array<Instant, 2> expected_until{Instant::min(), Instant::min()};
};

/// Finds the listener that a datagram is from. Only one at the datagram's own address is ever found.
template <typename Listener>
class Demuxer {
public:
    void connect(Listener& listener, const Route& route) {
        const auto line = std::ranges::find(lines_, &listener, &Line::listener);
        (line != lines_.end() ? *line : lines_.emplace_back()) = {&listener, route};
    }

    void disconnect(Listener& listener) {
        std::erase_if(lines_, [&](const Line& line) { return line.listener == &listener; });
    }

    /// By the SSRC that the datagram names, or else by its port. Failing both it is a newcomer's first, unless there
    /// are two newcomers at the address: a guess could swap their streams. Null if it is nobody's.
    Listener* find(Datagram datagram, const boost::asio::ip::address& address, std::uint16_t port, Instant now) const {
        const auto channel = static_cast<std::size_t>(datagram.channel);
        const std::optional<rtp::Ssrc> ssrc = ssrc_in(datagram.bytes);
        Listener* by_port = nullptr;
        Listener* newcomer = nullptr;
        int newcomers = 0;
        for (const auto& [listener, route] : lines_) {
            const bool named = route.ssrcs[0] == ssrc || route.ssrcs[1] == ssrc;
            const bool same_port = route.ports[channel] == port;
            const bool expected = !ssrc && now < route.expected_until[channel];
            if (!(named || same_port || expected) || route.address != address) {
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

private:
    struct Line {
        Listener* listener = nullptr;
        Route route;
    };

    static std::optional<rtp::Ssrc> ssrc_in(ByteView datagram) {
        if (!rtcp::is_rtcp(datagram)) {
            return rtsp::parse_probe(datagram);
        }
        const auto compound = rtcp::parse(datagram);
        return compound && compound->reception ? std::optional(compound->reception->source) : std::nullopt;
    }

    std::vector<Line> lines_;
};

}  // namespace ghostnote
