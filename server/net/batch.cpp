#include "server/net/batch.hpp"

#include <array>

#include <sys/socket.h>

namespace ghostnote {
namespace {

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

void Batch::send(int rtp_socket, int rtcp_socket, Counters& counters) {
    send(Channel::rtp, rtp_socket, counters);
    send(Channel::rtcp, rtcp_socket, counters);
    entries_.clear();
    bytes_.clear();
    kept_bytes_ = 0;
}

void Batch::send(Channel channel, int socket, Counters& counters) {
    std::array<iovec, capacity> contents;
    std::array<Message, capacity> messages;
    std::size_t count = 0;
    for (Entry& entry : entries_) {
        if (entry.channel == channel) {
            contents[count] = {&bytes_[entry.offset], entry.size};
            msghdr& message = messages[count].msg_hdr = {};
            message.msg_name = entry.destination.data();
            message.msg_namelen = static_cast<socklen_t>(entry.destination.size());
            message.msg_iov = &contents[count++];
            message.msg_iovlen = 1;
        }
    }
    for (std::size_t next = 0; next < count;) {
        const int sent = send_some(socket, std::span(messages).subspan(next, count - next));
        if (sent <= 0) {
            ++counters.unsent_datagrams;
            ++next;
        }
        for (int i = 0; i < sent; ++i) {
            ++counters.datagrams;
            counters.bytes += contents[next++].iov_len;
        }
    }
}

}  // namespace ghostnote
