#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "proto/sdp/description.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

struct MulticastSettings {
    sdp::Destination group;
    std::string interface_name;  ///< Empty for the one that the group is routed over.
};

/// Reads GROUP:PORT, with an IPv6 group in brackets. Throws `Error` unless it is a group and a port for RTP.
sdp::Destination parse_group(std::string_view text);

/// Sends a broadcast to a group, with its descriptions and redundancy in the packets' padding. Nothing comes back.
class MulticastSender {
public:
    /// Throws an `Error` that names the group if it cannot be reached.
    explicit MulticastSender(const MulticastSettings& settings);
    MulticastSender(const MulticastSender&) = delete;
    MulticastSender& operator=(const MulticastSender&) = delete;
    ~MulticastSender();

    /// Takes a broadcast that is on the air, and gives the text of its SDP file. Call it once, before the rest.
    std::string begin(std::shared_ptr<const StreamSource> source, Instant now);

    /// Sends what is due, without waiting. What the system refuses is lost, as it might have been on the way.
    void send(Instant now);

    void say_goodbye(Instant now);

    /// Why the last datagram was refused, or nothing if it was sent. Any thread may call.
    [[nodiscard]] std::string failure() const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
