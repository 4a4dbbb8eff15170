#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "common/net/sockets.hpp"
#include "proto/rtsp/fields.hpp"
#include "server/net/demuxer.hpp"

namespace ghostnote {

class Connection;

/// A pair of UDP ports on one of the server's addresses, which the listeners of one slot share. Their datagrams
/// leave in batches: in one system call for each socket, where there is sendmmsg.
class UdpPortPair : public std::enable_shared_from_this<UdpPortPair> {
public:
    /// Null if the system has no ports to spare. The system picks them if `port` is 0, or if another program has
    /// taken it: a listener that a firewall then cuts off can still fall back to its connection. With `srtp`,
    /// all that comes must be protected.
    static std::shared_ptr<UdpPortPair> open(asio::io_context& context, const asio::ip::address& address,
                                             std::uint16_t port, bool srtp, Counters& counters);

    UdpPortPair(SocketPair sockets, bool srtp, Counters& counters);
    UdpPortPair(const UdpPortPair&) = delete;
    UdpPortPair& operator=(const UdpPortPair&) = delete;
    ~UdpPortPair();

    [[nodiscard]] rtsp::PortPair ports() const { return ports_; }
    Demuxer<Connection>& demuxer() { return demuxer_; }

    /// Where the next datagram is to be appended. Then `keep` or `discard` it.
    Bytes& batch() { return batch_; }
    void keep(Channel channel, const asio::ip::udp::endpoint& destination);
    void discard() { batch_.resize(kept_bytes_); }

    /// Sends the batch, and never waits. A datagram that cannot be sent is one more lost packet, and does not hold up
    /// the others.
    void flush();

    /// Hands over what has come. RTCP is handed over by itself, but the RTP port must be asked, once in each turn.
    void take_datagrams(Channel channel);

private:
    /// A datagram of the batch.
    struct Entry {
        Channel channel;
        asio::ip::udp::endpoint destination;
        std::size_t offset;
        std::size_t size;
    };

    void await_reports();
    void hand_over(std::span<std::uint8_t> bytes, Channel channel, const asio::ip::udp::endpoint& source, Instant now);
    void send_batch(Channel channel);
    int descriptor(Channel channel) { return channel == Channel::rtp ? rtp_ : rtcp_.native_handle(); }

    rtsp::PortPair ports_;
    bool srtp_;

    /// Asio does not watch this socket: the system would tell a watcher of every packet that leaves, at a cost. Nothing
    /// that comes to it is urgent.
    int rtp_;
    asio::ip::udp::socket rtcp_;
    Counters& counters_;
    Demuxer<Connection> demuxer_;

    Bytes batch_;
    std::size_t kept_bytes_ = 0;
    std::vector<Entry> entries_;
};

}  // namespace ghostnote
