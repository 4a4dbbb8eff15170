#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <boost/asio/steady_timer.hpp>

#include "common/net/sockets.hpp"
#include "proto/datagram.hpp"
#include "proto/srtp/session.hpp"
#include "proto/webrtc/offer.hpp"
#include "server/dtls/association.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

namespace stun {
struct BindingRequest;
}

class WebRtcPort;

/// The two ends of a peer's datagrams. The port may be bound to every address, and must answer from the one that was
/// asked.
struct WebRtcPath {
    asio::ip::udp::endpoint remote;
    asio::ip::address local;
};

/// A listener's end of one WebRTC session, which lasts as long as this does. Only its worker's thread may call.
class WebRtcPeer {
public:
    WebRtcPeer(WebRtcPort& port, Counters& counters, std::uint8_t payload_type)
        : port_(port), counters_(counters), payload_type_(payload_type) {}

    /// The SDP that the player must be given, and the numbers of the stream that it announces.
    std::string answer;
    rtp::Origin origin;

    /// If it is set, it takes each of the player's authentic reports.
    std::function<void(const rtcp::Compound&)> on_report;

    [[nodiscard]] bool is_connected() const { return srtp_.has_value(); }

    /// Whether it never connected in time, or the player has left or fallen silent.
    [[nodiscard]] bool has_ended() const { return has_ended_; }

    /// Protects and sends an RTP or RTCP datagram, which it spoils. RTP gets the payload type that the player chose.
    void send(Bytes& datagram);

private:
    friend class WebRtcPort;

    void receive(std::span<std::uint8_t> datagram);

    WebRtcPort& port_;
    Counters& counters_;
    std::uint8_t payload_type_;
    WebRtcPath path_;
    std::optional<srtp::Session> srtp_;
    bool has_ended_ = false;
};

/// The one UDP port of all WebRTC sessions. It answers ICE's checks and does the DTLS handshakes on its own context's
/// thread, so that they delay no audio, and then hands each peer its keys.
///
/// A session belongs to the first IP address that passes a check. Audio goes nowhere else, and only once that address
/// has completed a handshake, so the port cannot be made to flood a stranger.
class WebRtcPort {
public:
    /// From the answer to the end of the handshake.
    static constexpr std::chrono::seconds connect_limit{20};

    /// A peer that sends no check for this long has withdrawn its consent (RFC 7675, section 5.1).
    static constexpr std::chrono::seconds consent_limit{30};

    /// Throws an `Error` that names the address if it cannot listen there.
    WebRtcPort(asio::io_context& context, const asio::ip::udp::endpoint& local);
    WebRtcPort(const WebRtcPort&) = delete;
    WebRtcPort& operator=(const WebRtcPort&) = delete;
    ~WebRtcPort();

    // Any thread may call these.

    [[nodiscard]] std::uint16_t port() const { return port_; }

    /// Begins a session whose peer is served by `worker`, and counts in that thread's `counters`.
    std::shared_ptr<WebRtcPeer> open(const webrtc::Offer& offer, std::vector<rtsp::Authority> candidates,
                                     asio::io_context& worker, Counters& counters);

    /// Never waits. False if the system would not take it.
    [[nodiscard]] bool send(const WebRtcPath& path, ByteView datagram) const;

private:
    struct Session;

    void await_datagrams();
    void receive(std::span<const std::uint8_t> datagram, const WebRtcPath& path);
    void answer_check(const stun::BindingRequest& check, const WebRtcPath& path);
    void shake_hands(Session& session, ByteView datagram, const WebRtcPath& path);
    void send_flight(Session& session) const;
    void await_tick();
    void tick();

    dtls::Identity identity_;
    asio::ip::udp::socket socket_;
    int descriptor_;
    std::uint16_t port_;
    asio::steady_timer timer_{socket_.get_executor()};
    std::map<std::string, std::shared_ptr<Session>, std::less<>> by_fragment_;
    std::map<asio::ip::udp::endpoint, std::weak_ptr<Session>> by_endpoint_;
};

}  // namespace ghostnote
