#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/session/client_session.hpp"
#include "common/tls/channel.hpp"
#include "proto/srtp/session.hpp"

namespace ghostnote {

/// Why a build with no encryption refuses a URL.
inline constexpr const char* no_encryption_message = "this build has no encryption, so it cannot play an rtsps:// URL";

/// How a client makes the connection to an rtsps:// URL.
struct TlsSettings {
    tls::Context trusted;      ///< Null for the system's store, which is read when it is first needed.
    bool is_external = false;  ///< The driver does TLS itself, and the connection's bytes are plain text here.
};

/// Stands between a driver and the session that has the network. For an rtsps:// URL it puts the connection inside TLS,
/// and the datagrams inside SRTP. For any other session it changes nothing. It does no I/O.
///
/// The session decides which it is, and nothing from the network does, so there is no way back to plain text.
class ClientEncryption {
public:
    explicit ClientEncryption(TlsSettings settings = {}) : settings_(std::move(settings)) {}

    /// As the session's own. A failure of TLS ends the connection, with its cause.
    void receive_bytes(ClientSession& session, std::string_view bytes, Instant now);
    void disconnected(ClientSession& session, std::string_view cause, Instant now);

    /// Gives the datagram for the session to `receive`, valid until the next call. If it was changed, replayed or made
    /// with other keys, the session counts it as ignored, and nothing is given.
    std::optional<Datagram> read_datagram(ClientSession& session, ByteView bytes);

    /// The session's next task, with the bytes that go on the wire. Throws `Error` if TLS cannot be set up.
    std::optional<NetworkTask> next_task(ClientSession& session);

private:
    void begin_connection(ClientSession& session, const NetworkTask& task);
    void decrypt_bytes(ClientSession& session, std::string_view bytes, Instant now);
    std::optional<NetworkTask> encrypt(ClientSession& session, NetworkTask task);
    std::optional<NetworkTask> take_written();

    TlsSettings settings_;

    /// The encrypted session that asked for the last connection. It is only compared, since it may be gone.
    const ClientSession* owner_ = nullptr;

    std::optional<tls::Channel> channel_;
    bool is_connected_ = false;  ///< The session has written, so the channel may.
    bool is_closing_ = false;    ///< The task to disconnect waits behind the channel's last output.
    std::string plain_;
    std::string written_;

    std::optional<srtp::Session> srtp_;  ///< From the answer to SETUP until the next connection.
    Bytes incoming_;
    Bytes outgoing_;
};

}  // namespace ghostnote
