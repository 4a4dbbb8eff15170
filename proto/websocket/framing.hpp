#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// The server's side of WebSocket (RFC 6455), with no extensions. Beast's own WebSocket must own the socket, and so
// cannot serve a slot, which writes in turns and through a `tls::Channel`.
namespace ghostnote::websocket {

inline constexpr std::size_t max_message_bytes = 64 * 1024;

enum class Opcode : std::uint8_t { continuation = 0, text = 1, binary = 2, close = 8, ping = 9, pong = 10 };

struct Message {
    Opcode opcode = Opcode::binary;
    std::string payload;

    bool operator==(const Message&) const = default;
};

/// The value of Sec-WebSocket-Accept for a Sec-WebSocket-Key. Empty if that is not 16 bytes in Base64.
std::optional<std::string> accept_value(std::string_view key);

/// Appends a whole message as a server sends it, with no mask.
void write(Opcode opcode, std::string_view payload, std::string& out);

/// Reads what a client sends.
class Parser {
public:
    /// Takes bytes that are cut anywhere.
    void feed(std::string_view bytes);

    /// The next whole message, with its fragments joined. Nothing if more bytes are needed, or once it `has_failed`.
    std::optional<Message> next();

    /// Whether the client has broken the protocol, or has sent a message that is too long.
    [[nodiscard]] bool has_failed() const { return has_failed_; }

private:
    struct Frame {
        bool is_final = false;
        Message message;
    };

    std::optional<Frame> next_frame();

    std::string unread_;
    std::optional<Message> unfinished_;
    bool has_failed_ = false;
};

}  // namespace ghostnote::websocket
