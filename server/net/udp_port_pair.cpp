#include "server/net/udp_port_pair.hpp"

#include <array>

#include <sys/socket.h>
#include <unistd.h>

#include "server/net/connection.hpp"

namespace ghostnote {
namespace {

using asio::ip::udp;

constexpr std::size_t max_datagram_bytes = 2048;

/// After so many, the slots have their turn.
constexpr int max_datagrams_at_once = 128;

/// Asked of the system, which may grant less. It holds several turns of a full slot.
constexpr int socket_buffer_bytes = 4 << 20;

std::optional<SocketPair> open_fixed_pair(asio::io_context& context, const asio::ip::address& address,
                                          std::uint16_t port) try {
    const std::uint16_t next = port + 1;
    udp::socket rtp = open_udp_socket(context, {address, port});
    udp::socket rtcp = open_udp_socket(context, {address, next});
    return SocketPair{std::move(rtp), std::move(rtcp), port, next};
} catch (const boost::system::system_error&) {
    return std::nullopt;
}

/// More would save nothing, and would not stay in the processor's cache.
constexpr std::size_t max_batch_datagrams = 64;

#ifdef __linux__
using Message = mmsghdr;

/// Sends as many of the first messages as it can, and returns how many. Negative if not even one.
int send_some(int socket, std::span<Message> messages) {
    return ::sendmmsg(socket, messages.data(), messages.size(), 0);
}
#else
struct Message {
    msghdr msg_hdr;
};

int send_some(int socket, std::span<Message> messages) {
    return ::sendmsg(socket, &messages.front().msg_hdr, 0) < 0 ? -1 : 1;
}
#endif

}  // namespace

std::shared_ptr<UdpPortPair> UdpPortPair::open(asio::io_context& context, const asio::ip::address& address,
                                               std::uint16_t port, bool srtp, Counters& counters) {
    auto sockets = port == 0 ? std::nullopt : open_fixed_pair(context, address, port);
    if (!sockets) {
        sockets = open_socket_pair(context, address);
    }
    if (!sockets) {
        return nullptr;
    }
    for (udp::socket* socket : {&sockets->rtp, &sockets->rtcp}) {
        ErrorCode refused;
        socket->set_option(udp::socket::send_buffer_size(socket_buffer_bytes), refused);
        socket->set_option(udp::socket::receive_buffer_size(socket_buffer_bytes), refused);
    }
    auto ports = std::make_shared<UdpPortPair>(std::move(*sockets), srtp, counters);
    ports->await_reports();
    return ports;
}

UdpPortPair::UdpPortPair(SocketPair sockets, bool srtp, Counters& counters)
    : ports_{sockets.rtp_port, sockets.rtcp_port},
      srtp_(srtp),
      rtp_(sockets.rtp.release()),
      rtcp_(std::move(sockets.rtcp)),
      counters_(counters) {}

UdpPortPair::~UdpPortPair() {
    ::close(rtp_);
}

void UdpPortPair::await_reports() {
    // Peeking, unlike waiting, also sees what came before it began.
    rtcp_.async_receive(asio::mutable_buffer(), udp::socket::message_peek,
                        [weak = weak_from_this()](ErrorCode, std::size_t) {
                            if (const auto self = weak.lock()) {
                                self->take_datagrams(Channel::rtcp);
                                self->await_reports();
                            }
                        });
}

void UdpPortPair::take_datagrams(Channel channel) {
    std::array<std::uint8_t, max_datagram_bytes> bytes;
    const Instant now = std::chrono::steady_clock::now();
    for (int count = 0; count < max_datagrams_at_once; ++count) {
        udp::endpoint source;
        auto source_size = static_cast<socklen_t>(source.capacity());
        const ssize_t size =
            ::recvfrom(descriptor(channel), bytes.data(), bytes.size(), MSG_DONTWAIT, source.data(), &source_size);
        if (size < 0) {
            break;
        }
        hand_over(std::span(bytes).first(size), channel, source, now);
    }
    flush();
}

void UdpPortPair::hand_over(std::span<std::uint8_t> bytes, Channel channel, const udp::endpoint& source, Instant now) {
    if (!srtp_) {
        const Datagram datagram = parse_datagram(bytes);
        if (Connection* connection = demuxer_.find(datagram, channel, source.address(), source.port(), now)) {
            connection->receive(datagram, channel, source.port(), now);
        }
    } else if (Connection* connection = demuxer_.find_protected(bytes, channel, source.address(), source.port())) {
        connection->receive_protected(bytes, channel, source.port(), now);
    } else {
        ++counters_.rejected_datagrams;
    }
}

void UdpPortPair::keep(Channel channel, const udp::endpoint& destination) {
    entries_.push_back({channel, destination, kept_bytes_, batch_.size() - kept_bytes_});
    kept_bytes_ = batch_.size();
    if (entries_.size() == max_batch_datagrams) {
        flush();
    }
}

void UdpPortPair::flush() {
    send_batch(Channel::rtp);
    send_batch(Channel::rtcp);
    entries_.clear();
    batch_.clear();
    kept_bytes_ = 0;
}

void UdpPortPair::send_batch(Channel channel) {
    std::array<iovec, max_batch_datagrams> contents;
    std::array<Message, max_batch_datagrams> messages;
    std::size_t count = 0;
    for (Entry& entry : entries_) {
        if (entry.channel == channel) {
            contents[count] = {&batch_[entry.offset], entry.size};
            msghdr& message = messages[count].msg_hdr = {};
            message.msg_name = entry.destination.data();
            message.msg_namelen = static_cast<socklen_t>(entry.destination.size());
            message.msg_iov = &contents[count++];
            message.msg_iovlen = 1;
        }
    }
    for (std::size_t next = 0; next < count;) {
        const int sent = send_some(descriptor(channel), std::span(messages).subspan(next, count - next));
        if (sent <= 0) {
            ++counters_.unsent_datagrams;
            ++next;
        }
        for (int i = 0; i < sent; ++i) {
            ++counters_.datagrams;
            counters_.bytes += contents[next++].iov_len;
        }
    }
}

}  // namespace ghostnote
