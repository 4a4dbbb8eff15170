#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace ghostnote::srtp {

enum class Suite : std::uint8_t {
    aes_gcm,           ///< AES-128 in Galois/Counter Mode, with a tag of 16 bytes (RFC 7714).
    aes_cm_hmac_sha1,  ///< RFC 3711's own, with a tag of 10 bytes. It is all that some WebRTC players have.
};

inline constexpr std::size_t key_bytes = 16;

constexpr std::size_t salt_bytes(Suite chosen) {
    return chosen == Suite::aes_gcm ? 12 : 14;
}

/// The only suite of an RTSP session.
inline constexpr std::string_view suite = "AEAD_AES_128_GCM";

/// Its master key, and then its master salt.
using MasterKey = std::array<std::uint8_t, key_bytes + salt_bytes(Suite::aes_gcm)>;

/// Each is named for the side that sends with it.
struct Keys {
    MasterKey server{};
    MasterKey client{};

    bool operator==(const Keys&) const = default;
};

}  // namespace ghostnote::srtp
