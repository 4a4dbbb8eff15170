#include "server/net/browser_transport.hpp"

#include <array>
#include <utility>

#include "common/base/error.hpp"
#include "server/net/webrtc_port.hpp"

namespace ghostnote {
namespace {

using websocket::Opcode;

/// Until the page has heard one, it is sent a beacon in each turn for this long. One byte is no datagram of a
/// session's.
constexpr FrameIndex beacon_turns = 10 * frames_per_second;
constexpr std::array<std::uint8_t, 1> beacon{};

}  // namespace

BrowserTransport::BrowserTransport(std::string_view accept, OpenPeer open_peer)
    : open_peer_(std::move(open_peer)),
      output_(fmt::format("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                          "Sec-WebSocket-Accept: {}\r\n\r\n",
                          accept)) {}

bool BrowserTransport::receive(std::string_view bytes, ServerSession& session, Instant now) {
    parser_.feed(bytes);
    while (const auto message = parser_.next()) {
        if (message->opcode == Opcode::close) {
            return false;
        }
        if (message->opcode == Opcode::ping) {
            websocket::write(Opcode::pong, message->payload, output_);
        } else if (message->opcode == Opcode::binary && !message->payload.empty()) {
            take(message->payload, session, now);
        }
    }
    return !parser_.has_failed();
}

/// A kind that is not known is for a later server.
void BrowserTransport::take(std::string_view message, ServerSession& session, Instant now) {
    const std::string_view body = message.substr(1);
    switch (static_cast<Kind>(message.front())) {
    case Kind::rtsp:
        session.receive_bytes(body);
        break;
    case Kind::datagram:
        session.receive(parse_datagram(bytes_of(body)), Channel::rtcp, session.route().on(Channel::rtcp).port, now);
        break;
    case Kind::sdp:
        answer_offer(body);
        break;
    case Kind::webrtc_works:
        webrtc_works_ = true;
        break;
    }
}

void BrowserTransport::answer_offer(std::string_view text) {
    const OpenPeer open = std::exchange(open_peer_, nullptr);
    try {
        peer_ = open ? open(webrtc::parse_offer(text)) : peer_;
    } catch (const Error&) {
        // The empty answer tells the page to do without.
    }
    write(Kind::sdp, open && peer_ ? peer_->answer : "");
}

void BrowserTransport::take_turn() {
    if (peer_ && peer_->is_connected() && !webrtc_works_ && turns_connected_++ < beacon_turns) {
        send_by_webrtc(beacon);
    }
}

bool BrowserTransport::uses_webrtc() const {
    return webrtc_works_ && peer_ && peer_->is_connected();
}

void BrowserTransport::send(ByteView datagram) {
    uses_webrtc() ? send_by_webrtc(datagram) : write(Kind::datagram, text_of(datagram));
}

/// The browser takes the packets for frames of audio, so they are numbered as such.
void BrowserTransport::send_by_webrtc(ByteView payload) {
    const rtp::Origin& origin = peer_->origin;
    packet_.clear();
    rtp::write({.sequence = origin.sequence + packets_,
                .timestamp = origin.timestamp + packets_ * frame_samples,
                .ssrc = origin.ssrc,
                .payload = payload},
               packet_);
    ++packets_;
    peer_->send(packet_);
}

void BrowserTransport::write(Kind kind, std::string_view body) {
    message_.assign(1, static_cast<char>(kind)).append(body);
    websocket::write(Opcode::binary, message_, output_);
}

void BrowserTransport::frame(std::string& output, bool is_last) {
    if (!output.empty()) {
        write(Kind::rtsp, output);
    }
    if (is_last) {
        websocket::write(Opcode::close, "", output_);
    }
    output.swap(output_);
    output_.clear();
}

}  // namespace ghostnote
