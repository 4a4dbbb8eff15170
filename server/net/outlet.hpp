#pragma once

#include <memory>

#include "proto/rtsp/fields.hpp"
#include "server/net/batch.hpp"
#include "server/net/switchboard.hpp"

namespace ghostnote {

class Connection;

/// A pair of UDP ports on one of the server's addresses, which the listeners of one slot share.
class Outlet : public std::enable_shared_from_this<Outlet> {
public:
    /// Null if the system has no ports to spare. The system picks them if `port` is 0, or if another program has
    /// taken it: a listener that a firewall then cuts off can still fall back to its connection.
    static std::shared_ptr<Outlet> open(asio::io_context& context, const asio::ip::address& address, std::uint16_t port,
                                        Counters& counters);

    Outlet(SocketPair sockets, Counters& counters);
    Outlet(const Outlet&) = delete;
    Outlet& operator=(const Outlet&) = delete;
    ~Outlet();

    [[nodiscard]] rtsp::PortPair ports() const { return ports_; }
    Demuxer<Connection>& switchboard() { return switchboard_; }

    Batch& batch() { return batch_; }
    void flush() { batch_.send(rtp_, rtcp_.native_handle(), counters_); }

    /// Hands over what has come. RTCP is handed over by itself, but the RTP port must be asked, once in each turn.
    void take_datagrams(Channel channel);

private:
    void await_reports();

    rtsp::PortPair ports_;

    /// Asio does not watch this socket: the system would tell a watcher of every packet that leaves, at a cost. Nothing
    /// that comes to it is urgent.
    int rtp_;
    asio::ip::udp::socket rtcp_;
    Counters& counters_;
    Batch batch_;
    Demuxer<Connection> switchboard_;
};

}  // namespace ghostnote
