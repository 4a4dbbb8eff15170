#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "server/net/acceptor.hpp"

namespace ghostnote {

enum class HandshakeFailure : std::uint8_t { slow, broken };

/// One of these is called, or none if the peer leaves without a word.
struct HandshakeCalls {
    /// Takes the connection with its `tls` set, and with what has been decrypted so far in `first_bytes`.
    std::function<void(IncomingConnection)> established;

    /// Takes the head of a request that came in plain text, and gives the answer. The connection is then closed.
    std::function<std::string(std::string_view)> answer_plain_text;

    std::function<void(HandshakeFailure)> failed;  ///< May be empty.
};

/// Does the server's side of a TLS handshake, on the thread of the socket's context. The connection is closed if that
/// fails, or takes longer than `limit`. The calls are kept only until then.
void shake_hands(IncomingConnection incoming, const tls::Context& context, std::chrono::milliseconds limit,
                 HandshakeCalls calls);

}  // namespace ghostnote
