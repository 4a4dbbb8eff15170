#pragma once

#include <cstddef>
#include <vector>

#include "common/net/sockets.hpp"
#include "server/net/counters.hpp"
#include "server/session/sender.hpp"

namespace ghostnote {

/// Datagrams that leave a pair of sockets together: in one system call for each socket where there is sendmmsg.
class Batch {
public:
    /// More would save nothing, and would not stay in the processor's cache.
    static constexpr std::size_t capacity = 64;

    /// Where the next datagram is to be appended. Then `keep` or `discard` it.
    Bytes& bytes() { return bytes_; }

    void keep(Channel channel, const asio::ip::udp::endpoint& destination) {
        entries_.push_back({channel, destination, kept_bytes_, bytes_.size() - kept_bytes_});
        kept_bytes_ = bytes_.size();
    }
    void discard() { bytes_.resize(kept_bytes_); }

    [[nodiscard]] bool is_full() const { return entries_.size() == capacity; }

    /// Never waits. A datagram that cannot be sent is one more lost packet, and does not hold up the others.
    void send(int rtp_socket, int rtcp_socket, Counters& counters);

private:
    struct Entry {
        Channel channel;
        asio::ip::udp::endpoint destination;
        std::size_t offset;
        std::size_t size;
    };

    void send(Channel channel, int socket, Counters& counters);

    Bytes bytes_;
    std::size_t kept_bytes_ = 0;
    std::vector<Entry> entries_;
};

}  // namespace ghostnote
