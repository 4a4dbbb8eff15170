#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {

/// A client's sockets: a TCP connection to the server, and a pair of UDP ports. Only the constructor and `wait` block.
class ServerLink {
public:
    struct Arrival {
        ByteView bytes;
        bool from_server = false;
    };

    /// Throws an `Error`, which gives only the cause, unless it is connected by the deadline.
    ServerLink(const rtsp::Authority& server, Instant deadline);
    ServerLink(const ServerLink&) = delete;
    ServerLink& operator=(const ServerLink&) = delete;
    ~ServerLink();

    [[nodiscard]] rtsp::PortPair ports() const;

    /// False once the TCP connection has ended.
    [[nodiscard]] bool connected() const;

    /// What the connection cannot take now is sent by later calls.
    void send(std::string_view bytes);

    /// Some of what has come on the connection, valid until the next call. Empty if nothing has.
    std::string_view read();

    /// A datagram that has come to either port, valid until the next call.
    std::optional<Arrival> receive();

    enum class Wake : bool { on_connection, on_anything };

    /// Sleeps until there is something to take, or until the deadline. It may wake early.
    void wait(Instant deadline, Wake wake);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
