#include "proto/srtp/session.hpp"

// What stands in for SRTP in a build without encryption.
namespace ghostnote::srtp {

class Session::State {};

bool is_built() {
    return false;
}

std::optional<Keys> random_keys() {
    return std::nullopt;
}

Session::Session(ByteView /*send_key*/, ByteView /*receive_key*/, Suite /*chosen*/) {}
Session::Session(Session&& other) noexcept = default;
Session& Session::operator=(Session&& other) noexcept = default;
Session::~Session() = default;

// NOLINTNEXTLINE(readability-convert-member-functions-to-static)
bool Session::protect(Bytes& buffer, std::size_t start) {
    buffer.resize(start);
    return false;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static)
std::optional<ByteView> Session::unprotect(std::span<std::uint8_t> /*datagram*/) {
    return std::nullopt;
}

}  // namespace ghostnote::srtp
