#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

struct ssl_ctx_st;
struct ssl_st;

// TLS 1.2 or later, by OpenSSL, with no sockets.
namespace ghostnote::tls {

/// False if GHOSTNOTE_ENCRYPTION was off. Then no context can be made.
bool is_built();

/// The certificates and the settings that many channels share. Each channel keeps its own alive.
using Context = std::shared_ptr<ssl_ctx_st>;

/// A context that has only what both roles have in common. Throws `Error`.
Context make_context();

/// For a client that trusts the system's store, which this reads. Throws `Error`.
Context client_context();

/// For a client that trusts only the certificates in this PEM text. Throws `Error`, which gives only a cause.
Context client_context(std::string_view trusted_pem);

/// One end of one connection: the bytes of the wire go in and plain text comes out, and the other way round. A failure
/// is a state. Any one thread at a time may use it.
class Channel {
public:
    /// The server's end. Throws `Error`.
    explicit Channel(const Context& context);

    /// The client's end, which accepts only a certificate for `host`, a name or an address. Its first output is
    /// waiting. Throws `Error`.
    Channel(const Context& context, std::string_view host);

    /// Takes bytes from the wire, cut anywhere, and appends the text that they complete to `plain`. The handshake's
    /// work is done here, and it may leave output.
    void receive(std::string_view wire, std::string& plain);

    /// Text that is sent during the handshake waits for its end, and is dropped if that fails.
    void send(std::string_view plain);

    /// Tells the other end that nothing more will be sent.
    void close();

    /// Appends what is to be written to the wire. After a failure, that is the alert for the other end.
    void take_output(std::string& wire);

    /// Whether the handshake has succeeded. It stays true after the end.
    [[nodiscard]] bool is_established() const { return is_established_; }

    /// Whether the other end has said that it will send nothing more.
    [[nodiscard]] bool is_closed() const { return is_closed_; }

    /// One line, such as which check of the certificate failed.
    [[nodiscard]] const std::optional<std::string>& failure() const { return failure_; }

private:
    struct Free {
        void operator()(ssl_st* ssl) const;
    };

    void shake_hands();
    void note_result(int result);
    [[nodiscard]] std::string describe_failure() const;

    std::unique_ptr<ssl_st, Free> ssl_;
    std::string host_;  ///< Empty at the server's end.
    std::string unsent_;
    std::optional<std::uint8_t> first_byte_;
    bool is_established_ = false;
    bool is_closed_ = false;
    std::optional<std::string> failure_;
};

}  // namespace ghostnote::tls
