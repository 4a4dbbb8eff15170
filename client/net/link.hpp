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

/// A client's sockets: a pair of UDP ports, and a TCP connection if there is a server. Only the constructors and `wait`
/// block. Each `Error` gives only a cause.
class Link {
public:
    enum class Status : std::uint8_t { closed, connecting, connected };

    struct Arrival {
        ByteView bytes;
        bool from_stranger = false;  ///< There is a server, and this is not from its address.
    };

    /// Finds the server's addresses, once: a name server must not hold up the music later. Throws `Error`.
    explicit Link(const rtsp::Authority& server);

    /// Listens where a stream is sent, with no server. Throws `Error`.
    explicit Link(const sdp::Destination& destination);

    Link(const Link&) = delete;
    Link& operator=(const Link&) = delete;
    ~Link();

    /// Drops any connection, and begins another, which goes on during `wait`. Each has new ports.
    void connect();
    void close();

    [[nodiscard]] Status status() const;

    /// Why it is closed, unless by `close`.
    [[nodiscard]] const std::string& cause() const;

    [[nodiscard]] rtsp::PortPair ports() const;

    /// What the connection cannot take now is sent by later calls.
    void send(std::string_view bytes);

    /// Some of what has come on the connection, valid until the next call. Empty if nothing has.
    std::string_view read();

    /// Until the next connection, datagrams go to and come from this address, and not the one that it connected to.
    void set_source(const std::string& address);

    /// Sends from one of `ports` to a port of the server's. A failure is one more lost datagram.
    void send_datagram(ByteView bytes, std::uint16_t from_port, std::uint16_t to_port);

    /// A datagram that has come to either port, valid until the next call.
    std::optional<Arrival> receive();

    /// Sleeps until there is something to take, the status changes, or the deadline. It may wake early.
    void wait(Instant deadline);

    /// For any thread. Cuts short the `wait` that is under way, or else the next.
    void wake();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
