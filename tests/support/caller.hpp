#pragma once

#include <array>
#include <cerrno>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "common/base/error.hpp"
#include "common/files/descriptor.hpp"
#include "common/tls/channel.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"
#include "tests/support/process.hpp"

// Plain IPv4 sockets, on which a test speaks for itself. Each wait ends after `process_time_limit`.
namespace ghostnote::testing {

inline sockaddr_in socket_address(const rtsp::Authority& where) {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(where.port)};
    if (::inet_pton(AF_INET, where.host.c_str(), &address.sin_addr) != 1) {
        throw Error("{} is not an IPv4 address", where.host);
    }
    return address;
}

/// Bound to a free port.
class Socket {
public:
    explicit Socket(int type, const std::string& host = "127.0.0.1")
        : descriptor_(::socket(AF_INET, type | SOCK_CLOEXEC, 0)) {
        sockaddr_in address = socket_address({host, 0});
        socklen_t size = sizeof address;
        check(::bind(number(), reinterpret_cast<sockaddr*>(&address), size));
        check(::getsockname(number(), reinterpret_cast<sockaddr*>(&address), &size));
        port_ = ntohs(address.sin_port);
        set(SOL_SOCKET, SO_RCVTIMEO, timeval{process_time_limit.count()});
    }

    template <typename Value>
    void set(int level, int option, const Value& value) const {
        check(::setsockopt(number(), level, option, &value, sizeof value));
    }

    void connect(const rtsp::Authority& where) const {
        const sockaddr_in address = socket_address(where);
        check(::connect(number(), reinterpret_cast<const sockaddr*>(&address), sizeof address));
    }

    /// Shakes hands. From then on, what is sent and received is inside TLS. Throws `Error` if that fails.
    void start_tls(const tls::Context& trust, std::string_view host = "localhost") {
        auto channel = std::make_unique<tls::Channel>(trust, host);
        send_output(*channel);
        while (!channel->is_established()) {
            const std::string wire = receive();
            std::string none;
            channel->receive(wire, none);
            send_output(*channel);
            if (wire.empty() || channel->failure()) {
                throw Error("{}", channel->failure().value_or("the connection ended in the handshake"));
            }
        }
        tls_ = std::move(channel);
    }

    /// Whether the peer has ended its TLS as the protocol asks.
    [[nodiscard]] bool has_close_notify() const { return tls_ && tls_->is_closed(); }

    /// False if the peer has gone.
    bool send(std::string_view bytes) const {
        if (!tls_) {
            return send_on_wire(bytes);
        }
        tls_->send(bytes);
        return send_output(*tls_);
    }

    /// One datagram, or some of a connection's bytes. Empty at its end.
    std::string receive(int flags = 0) const {
        if (!tls_) {
            return receive_on_wire(flags);
        }
        std::string plain;
        for (std::string wire; plain.empty() && !(wire = receive_on_wire(flags)).empty();) {
            tls_->receive(wire, plain);
        }
        return plain;
    }

    [[nodiscard]] std::string receive_all() const {
        std::string all;
        for (std::string more = receive(); !more.empty(); more = receive()) {
            all += more;
        }
        return all;
    }

    [[nodiscard]] int number() const { return descriptor_.number(); }
    [[nodiscard]] std::uint16_t port() const { return port_; }

private:
    bool send_on_wire(std::string_view bytes) const {
        return ::send(number(), bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
    }

    bool send_output(tls::Channel& channel) const {
        std::string wire;
        channel.take_output(wire);
        return send_on_wire(wire);
    }

    [[nodiscard]] std::string receive_on_wire(int flags) const {
        std::array<char, 16384> block;
        const ssize_t size = ::recv(number(), block.data(), block.size(), flags);
        if (size < 0 && errno == EAGAIN && flags == 0) {
            throw Error("nothing came on port {}", port_);
        }
        return {block.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
    }

    static void check(int result) {
        if (result != 0) {
            throw Error("a socket call failed: {}", system_cause(errno));
        }
    }

    Descriptor descriptor_;
    std::uint16_t port_ = 0;
    std::unique_ptr<tls::Channel> tls_;
};

inline rtsp::Authority authority_in(const std::string& url) {
    return rtsp::parse_url(url).value_or(rtsp::Url()).authority;
}

inline std::string field_of(const rtsp::Response& response, std::string_view name) {
    return std::string(rtsp::find(response.fields, name).value_or(""));
}

/// An RTSP connection that keeps its session.
class RtspCaller {
public:
    explicit RtspCaller(std::string stream_url, const std::string& from = "127.0.0.1")
        : url(std::move(stream_url)), socket(SOCK_STREAM, from) {
        socket.connect(authority_in(url));
        socket.set(IPPROTO_TCP, TCP_NODELAY, 1);
    }

    void tell(const std::string& method, rtsp::Fields fields = {}, const std::string& body = {}) {
        fields.emplace_back("CSeq", std::to_string(++requests_));
        if (!session_.empty()) {
            fields.emplace_back("Session", session_);
        }
        socket.send(rtsp::write(rtsp::Request{method, url, fields, body}));
    }

    /// The status is 0 if the connection ends first.
    rtsp::Response answer() {
        for (std::string more = " "; !more.empty(); parser_.feed(more = socket.receive())) {
            if (auto response = parser_.next()) {
                const auto session = rtsp::parse_session(field_of(*response, "Session"));
                session_ = session ? session->id : session_;
                return std::move(*response);
            }
        }
        return {rtsp::Status{0}};
    }

    rtsp::Response ask(const std::string& method, rtsp::Fields fields = {}, const std::string& body = {}) {
        tell(method, std::move(fields), body);
        return answer();
    }

    /// Sets up UDP to these ports, and returns the server's answer.
    rtsp::Transport set_up(rtsp::PortPair ports) {
        const rtsp::Response response = ask("SETUP", {{"Transport", rtsp::write(rtsp::Transport{ports})}});
        const auto transport = rtsp::parse_transport(field_of(response, "Transport"));
        return transport ? *transport : throw Error("SETUP got {}", static_cast<int>(response.status));
    }

    /// Sets up SRTP to these ports, and returns the server's answer and its keys.
    std::pair<rtsp::Transport, srtp::Keys> set_up_srtp(rtsp::PortPair ports, rtsp::Fields fields = {}) {
        fields.emplace_back("Transport", rtsp::write(rtsp::Transport{.client_ports = ports, .srtp = true}));
        const rtsp::Response response = ask("SETUP", std::move(fields));
        const auto transport = rtsp::parse_transport(field_of(response, "Transport"));
        const auto keys = rtsp::parse_keys(field_of(response, rtsp::keys_field));
        return transport && keys ? std::pair(*transport, *keys)
                                 : throw Error("SETUP got {}", static_cast<int>(response.status));
    }

    std::string url;
    Socket socket;

private:
    rtsp::Parser<rtsp::Response> parser_;
    std::string session_;
    int requests_ = 0;
};

}  // namespace ghostnote::testing
