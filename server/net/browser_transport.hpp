#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "proto/webrtc/offer.hpp"
#include "proto/websocket/framing.hpp"
#include "server/session/server_session.hpp"

namespace ghostnote {

class WebRtcPeer;

/// Carries a `ServerSession` to the listener's page. The session's bytes and the listener's reports travel in a
/// WebSocket. So do its datagrams, until the page says that WebRTC reaches it, and then each is the payload of an SRTP
/// packet. docs/protocol.md has the messages.
class BrowserTransport {
public:
    /// Null if there is no WebRTC.
    using OpenPeer = std::function<std::shared_ptr<WebRtcPeer>(const webrtc::Offer&)>;

    /// `accept` is the value that answers the page's Sec-WebSocket-Key.
    BrowserTransport(std::string_view accept, OpenPeer open_peer);

    /// Takes the connection's bytes, and hands the session what is for it. False once the page has closed the
    /// WebSocket, or has broken its rules.
    bool receive(std::string_view bytes, ServerSession& session, Instant now);

    /// Call it once in each frame.
    void take_turn();

    /// Whether it can take another datagram. If not, the stream must fall behind.
    [[nodiscard]] bool has_room() const { return uses_webrtc() || output_.size() < ServerSession::max_batch_bytes; }
    void send(ByteView datagram);

    /// Replaces the session's bytes in `output` by all that is to be written to the connection.
    void frame(std::string& output, bool is_last);

    [[nodiscard]] bool uses_webrtc() const;
    [[nodiscard]] bool has_failed() const { return parser_.has_failed(); }

private:
    /// The first byte of each message.
    enum class Kind : std::uint8_t { rtsp, datagram, sdp, webrtc_works };

    void take(std::string_view message, ServerSession& session, Instant now);
    void answer_offer(std::string_view text);
    void write(Kind kind, std::string_view body);
    void send_by_webrtc(ByteView payload);

    OpenPeer open_peer_;  ///< Null once it has been used, since a connection gets one answer.
    websocket::Parser parser_;
    std::string output_;
    std::string message_;

    std::shared_ptr<WebRtcPeer> peer_;
    bool webrtc_works_ = false;
    FrameIndex turns_connected_ = 0;
    FrameIndex packets_ = 0;
    Bytes packet_;
};

}  // namespace ghostnote
