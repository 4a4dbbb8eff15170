#pragma once

#include <memory>

#include "proto/rtsp/fields.hpp"
#include "server/driver/batch.hpp"
#include "server/driver/switchboard.hpp"

namespace ghostnote {

class Connection;

/// A pair of UDP ports on one of the server's addresses, which the listeners of one slot share.
class Outlet : public std::enable_shared_from_this<Outlet> {
public:
    /// Null if the system has no ports to spare. With `port` 0 the system picks them.
    static std::shared_ptr<Outlet> open(asio::io_context& context, const asio::ip::address& address, std::uint16_t port,
                                        Counters& counters);

    Outlet(SocketPair sockets, Counters& counters) : sockets_(std::move(sockets)), counters_(counters) {}

    [[nodiscard]] rtsp::PortPair ports() const { return {sockets_.rtp_port, sockets_.rtcp_port}; }
    Switchboard<Connection>& switchboard() { return switchboard_; }

    Batch& batch() { return batch_; }
    void flush() { batch_.send(sockets_, counters_); }

    /// Hands over what has come, without waiting for its turn.
    void take_datagrams();

private:
    asio::ip::udp::socket& socket_of(Channel channel) { return channel == Channel::rtp ? sockets_.rtp : sockets_.rtcp; }
    void await_datagrams(Channel channel);
    void take_datagrams(Channel channel);

    SocketPair sockets_;
    Counters& counters_;
    Batch batch_;
    Switchboard<Connection> switchboard_;
};

}  // namespace ghostnote
