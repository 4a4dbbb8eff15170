#include "server/net/webrtc_port.hpp"

#include <array>
#include <cstring>
#include <utility>

#include <boost/asio/post.hpp>
#include <netinet/in.h>
#include <sys/socket.h>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "proto/webrtc/stun.hpp"
#include "server/net/secret.hpp"

namespace ghostnote {
namespace {

using asio::ip::udp;

constexpr std::chrono::milliseconds tick_interval{50};

/// After so many, the thread's other work has its turn.
constexpr int max_webrtc_datagrams_at_once = 64;

/// A NAT may move a peer to another port, and a browser checks from several.
constexpr int max_endpoints_of_a_session = 16;

/// What a datagram is, by its first byte (RFC 7983, section 7).
bool is_dtls(ByteView datagram) {
    return !datagram.empty() && datagram[0] >= 20 && datagram[0] <= 63;
}

/// A datagram for sendmsg or recvmsg, with room for the address of this machine's end.
struct AddressedMessage {
    AddressedMessage(udp::endpoint& remote, std::size_t remote_size, void* bytes, std::size_t size)
        : contents{bytes, size} {
        header.msg_name = remote.data();
        header.msg_namelen = static_cast<socklen_t>(remote_size);
        header.msg_iov = &contents;
        header.msg_iovlen = 1;
        header.msg_control = control.data();
        header.msg_controllen = control.size();
    }

    template <typename Info>
    void set_info(int level, int type, const Info& info) {
        cmsghdr* const entry = CMSG_FIRSTHDR(&header);
        entry->cmsg_level = level;
        entry->cmsg_type = type;
        entry->cmsg_len = CMSG_LEN(sizeof info);
        std::memcpy(CMSG_DATA(entry), &info, sizeof info);
        header.msg_controllen = CMSG_SPACE(sizeof info);
    }

    void set_local(const asio::ip::address& local) {
        if (local.is_v4()) {
            set_info(IPPROTO_IP, IP_PKTINFO, in_pktinfo{.ipi_spec_dst = {htonl(local.to_v4().to_uint())}});
        } else {
            in6_pktinfo info{};
            std::memcpy(&info.ipi6_addr, local.to_v6().to_bytes().data(), sizeof info.ipi6_addr);
            set_info(IPPROTO_IPV6, IPV6_PKTINFO, info);
        }
    }

    [[nodiscard]] asio::ip::address local() const {
        const cmsghdr* const entry = CMSG_FIRSTHDR(&header);
        if (entry != nullptr && entry->cmsg_level == IPPROTO_IPV6) {
            asio::ip::address_v6::bytes_type bytes;
            std::memcpy(bytes.data(), CMSG_DATA(entry) + offsetof(in6_pktinfo, ipi6_addr), bytes.size());
            return asio::ip::address_v6(bytes);
        }
        in_pktinfo info{};
        if (entry != nullptr) {
            std::memcpy(&info, CMSG_DATA(entry), sizeof info);
        }
        return asio::ip::address_v4(ntohl(info.ipi_addr.s_addr));
    }

    iovec contents;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> control{};
    msghdr header{};
};

udp::socket open_webrtc_socket(asio::io_context& context, const udp::endpoint& local) try {
    udp::socket socket = open_udp_socket(context, local);
    ErrorCode refused;
    socket.set_option(udp::socket::send_buffer_size(4 << 20), refused);
    const int on = 1;
    const bool is_v4 = local.address().is_v4();
    ::setsockopt(socket.native_handle(), is_v4 ? IPPROTO_IP : IPPROTO_IPV6, is_v4 ? IP_PKTINFO : IPV6_RECVPKTINFO, &on,
                 sizeof on);
    return socket;
} catch (const boost::system::system_error& error) {
    throw Error("cannot take UDP port {} for WebRTC: {}",
                rtsp::write(rtsp::Authority{local.address().to_string(), local.port()}), error.code().message());
}

}  // namespace

void WebRtcPeer::send(Bytes& datagram) {
    if (!rtcp::is_rtcp(datagram)) {
        datagram[1] = (datagram[1] & 0x80U) | payload_type_;
    }
    const bool sent = srtp_ && srtp_->protect(datagram) && port_.send(path_, datagram);
    ++(sent ? counters_.datagrams : counters_.unsent_datagrams);
    counters_.bytes += sent ? datagram.size() : 0;
}

void WebRtcPeer::receive(std::span<std::uint8_t> datagram) {
    const auto plain = srtp_ ? srtp_->unprotect(datagram) : std::nullopt;
    counters_.rejected_datagrams += plain ? 0 : 1;
    if (const auto report = plain && on_report ? rtcp::parse(*plain) : std::nullopt) {
        on_report(*report);
    }
}

/// The port's own half of a session.
struct WebRtcPort::Session {
    /// Calls `change` with the peer, on its worker's thread, if it is still there by then.
    template <typename Change>
    void tell_peer(Change change) const {
        asio::post(worker, [weak = peer, change = std::move(change)]() mutable {
            if (const auto alive = weak.lock()) {
                change(*alive);
            }
        });
    }

    std::weak_ptr<WebRtcPeer> peer;
    asio::io_context& worker;
    std::string password;
    webrtc::Fingerprint fingerprint;
    Instant expiry;
    std::optional<WebRtcPath> path;         ///< From the first check.
    std::optional<dtls::Association> dtls;  ///< From the first datagram of DTLS.
    bool is_nominated = false;
    bool is_connected = false;
    int endpoints = 0;
};

WebRtcPort::WebRtcPort(asio::io_context& context, const udp::endpoint& local)
    : identity_(dtls::make_identity()),
      socket_(open_webrtc_socket(context, local)),
      descriptor_(socket_.native_handle()),
      port_(socket_.local_endpoint().port()) {
    await_datagrams();
}

WebRtcPort::~WebRtcPort() = default;

std::shared_ptr<WebRtcPeer> WebRtcPort::open(const webrtc::Offer& offer, std::vector<rtsp::Authority> candidates,
                                             asio::io_context& worker, Counters& counters) {
    auto peer = std::make_shared<WebRtcPeer>(*this, counters, offer.payload_type);
    peer->origin = rtp::random_origin(secret_number());
    const webrtc::Answer answer{secret_word(), secret_word(), identity_.fingerprint, std::move(candidates),
                                peer->origin.ssrc};
    peer->answer = webrtc::write_answer(offer, answer);
    const Instant expiry = std::chrono::steady_clock::now() + connect_limit;
    const std::shared_ptr<Session> session(new Session{peer, worker, answer.ice_password, offer.fingerprint, expiry});
    asio::post(timer_.get_executor(), [this, session, fragment = answer.ice_fragment] {
        if (by_fragment_.empty()) {
            await_tick();
        }
        by_fragment_.emplace(fragment, session);
    });
    return peer;
}

bool WebRtcPort::send(const WebRtcPath& path, ByteView datagram) const {
    udp::endpoint remote = path.remote;
    AddressedMessage message(remote, remote.size(), const_cast<std::uint8_t*>(datagram.data()), datagram.size());
    message.set_local(path.local);
    return ::sendmsg(descriptor_, &message.header, 0) >= 0;
}

void WebRtcPort::await_datagrams() {
    // Peeking, unlike waiting, also sees what came before it began.
    socket_.async_receive(asio::mutable_buffer(), udp::socket::message_peek, [this](ErrorCode, std::size_t) {
        std::array<std::uint8_t, 2048> bytes;
        for (int count = 0; count < max_webrtc_datagrams_at_once; ++count) {
            udp::endpoint remote;
            AddressedMessage message(remote, remote.capacity(), bytes.data(), bytes.size());
            const ssize_t size = ::recvmsg(descriptor_, &message.header, MSG_DONTWAIT);
            if (size < 0) {
                break;
            }
            receive(std::span(bytes).first(size), {remote, message.local()});
        }
        await_datagrams();
    });
}

void WebRtcPort::receive(ByteView datagram, const WebRtcPath& path) {
    if (const auto check = stun::parse_binding_request(datagram)) {
        answer_check(*check, path);
        return;
    }
    const auto known = by_endpoint_.find(path.remote);
    const auto session = known != by_endpoint_.end() ? known->second.lock() : nullptr;
    if (session && is_dtls(datagram)) {
        shake_hands(*session, datagram, path);
    } else if (session && session->is_connected && rtcp::is_rtcp(datagram)) {
        session->tell_peer(
            [bytes = Bytes(datagram.begin(), datagram.end())](WebRtcPeer& peer) mutable { peer.receive(bytes); });
    }
}

void WebRtcPort::answer_check(const stun::BindingRequest& check, const WebRtcPath& path) {
    std::string_view username = check.username;
    const auto found = by_fragment_.find(take_until(username, ':'));
    if (found == by_fragment_.end() || !stun::is_signed_with(check, found->second->password)) {
        return;
    }
    Session& session = *found->second;
    if (session.path && session.path->remote.address() != path.remote.address()) {
        return;
    }
    const auto known = by_endpoint_.find(path.remote);
    if (known == by_endpoint_.end() || known->second.lock() != found->second) {
        if (session.endpoints == max_endpoints_of_a_session) {
            return;
        }
        ++session.endpoints;
        by_endpoint_[path.remote] = found->second;
    }
    session.is_nominated = session.is_nominated || check.nominates;
    if (!session.path || check.nominates) {
        session.path = path;
        session.tell_peer([path](WebRtcPeer& peer) { peer.path_ = path; });
    }
    if (session.is_connected) {
        session.expiry = std::chrono::steady_clock::now() + consent_limit;
    }
    const asio::ip::address address = unmapped(path.remote.address());
    const auto bytes = bytes_of(address);
    std::ignore = send(path, stun::binding_success(check, std::span(bytes).last(address.is_v4() ? 4 : 16),
                                                   path.remote.port(), session.password));
}

/// A browser may shake hands before it has nominated a path, and then the one that it uses will do.
void WebRtcPort::shake_hands(Session& session, ByteView datagram, const WebRtcPath& path) {
    if (!session.dtls) {
        session.dtls.emplace(identity_, session.fingerprint);
    }
    if (!session.is_nominated && !session.is_connected) {
        session.path = path;
    }
    session.dtls->receive(datagram);
    send_flight(session);
    if (auto keys = session.dtls->take_keys()) {
        session.is_connected = true;
        session.expiry = std::chrono::steady_clock::now() + consent_limit;
        session.tell_peer([chosen = *session.path, agreed = std::move(*keys)](WebRtcPeer& peer) {
            peer.path_ = chosen;
            peer.srtp_.emplace(agreed.server, agreed.client, agreed.suite);
        });
    }
}

void WebRtcPort::send_flight(Session& session) const {
    if (const Bytes flight = session.dtls->take_output(); !flight.empty()) {
        std::ignore = send(*session.path, flight);
    }
}

void WebRtcPort::await_tick() {
    timer_.expires_after(tick_interval);
    timer_.async_wait([this](ErrorCode cancelled) {
        if (!cancelled) {
            tick();
        }
    });
}

void WebRtcPort::tick() {
    const Instant now = std::chrono::steady_clock::now();
    const auto ended = std::erase_if(by_fragment_, [&](const auto& entry) {
        Session& session = *entry.second;
        const bool ends =
            now >= session.expiry || session.peer.expired() || (session.dtls && session.dtls->has_ended());
        if (session.dtls && (ends || !session.is_connected)) {
            ends ? session.dtls->close() : session.dtls->retransmit();
            send_flight(session);
        }
        if (ends) {
            session.tell_peer([](WebRtcPeer& peer) {
                peer.srtp_.reset();
                peer.has_ended_ = true;
            });
        }
        return ends;
    });
    if (ended > 0) {
        std::erase_if(by_endpoint_, [](const auto& entry) { return entry.second.expired(); });
    }
    if (!by_fragment_.empty()) {
        await_tick();
    }
}

}  // namespace ghostnote
