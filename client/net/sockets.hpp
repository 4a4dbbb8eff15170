#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/bytes.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/url.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote {

/// A client's sockets: a pair of UDP ports, and a TCP connection if there is a server. Only a constructor and `wait`
/// block. Each `Error` gives only a cause.
class ClientSockets {
public:
    struct Incoming {
        ByteView bytes;
        bool from_stranger = false;  ///< There is a server, and this is not from its address.
    };

    /// For a client that will `connect`.
    ClientSockets();

    /// Listens where a stream is sent, with no server. It joins a multicast group, and shares its ports. Throws
    /// `Error`.
    explicit ClientSockets(const sdp::Destination& destination);

    ClientSockets(const ClientSockets&) = delete;
    ClientSockets& operator=(const ClientSockets&) = delete;
    ~ClientSockets();

    /// Drops any connection, and begins another, which goes on during `wait`. Each has new ports. A name is looked up
    /// each time, on another thread, since the server may have moved. If that fails, its last addresses are tried.
    void connect(const rtsp::Authority& server);
    void close();

    /// The ports, once after a connection has been made.
    std::optional<rtsp::PortPair> take_connected();

    /// The cause, once after a connection has failed or ended other than by `close`.
    std::optional<std::string> take_disconnected();

    /// What the connection cannot take now is written by `wait`.
    void write(std::string_view bytes);

    /// Some of what has come on the connection, valid until the next call. Empty if nothing has.
    std::string_view read();

    /// Until the next connection, datagrams go to and come from this address, and not the one that it connected to.
    void set_source(const char* address);

    /// Sends from one of its ports to a port of the server's. A failure is one more lost datagram.
    void send(ByteView bytes, std::uint16_t from_port, std::uint16_t to_port);

    /// A datagram that has come to either port, valid until the next call.
    std::optional<Incoming> receive();

    /// Sleeps until there is something to take, or until the deadline. It may wake early. Datagrams wake it only if it
    /// `wants_datagrams`.
    void wait(Instant deadline, bool wants_datagrams = true);

    /// For any thread. Cuts short the `wait` that is under way, or else the next.
    void wake();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
