#pragma once

#include <memory>
#include <optional>

#include "common/base/bytes.hpp"
#include "common/tls/channel.hpp"
#include "proto/srtp/key.hpp"
#include "proto/webrtc/offer.hpp"

// The server's side of DTLS-SRTP (RFC 5764), by OpenSSL, with no sockets.
namespace ghostnote::dtls {

/// A certificate that is made for one run of the server. Peers know it by the fingerprint in an SDP answer.
struct Identity {
    tls::Context context;
    webrtc::Fingerprint fingerprint{};
};

/// Throws `Error`, as it always does in a build without encryption.
Identity make_identity();

/// What a handshake agrees on.
struct SrtpKeys {
    srtp::Suite suite = srtp::Suite::aes_gcm;
    Bytes server;
    Bytes client;
};

/// One peer's DTLS association, which serves only to agree on keys and to say goodbye. A failure is a state.
class Association {
public:
    /// It accepts only the certificate that has this fingerprint.
    Association(const Identity& identity, const webrtc::Fingerprint& peer);
    Association(const Association&) = delete;
    Association& operator=(const Association&) = delete;
    ~Association();

    void receive(ByteView datagram);

    /// Repeats its last flight if that has gone unanswered for too long, by OpenSSL's own clock.
    void retransmit();

    /// Tells the peer that it has ended.
    void close();

    /// What is to be sent, as one datagram. Empty if there is nothing.
    Bytes take_output();

    /// They are given once, when the handshake has succeeded.
    std::optional<SrtpKeys> take_keys();

    /// Whether it has failed, or either side has closed it.
    [[nodiscard]] bool has_ended() const;

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote::dtls
