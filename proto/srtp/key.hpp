#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace ghostnote::srtp {

/// The only suite: AES-128 in Galois/Counter Mode, with a tag of 16 bytes (RFC 7714).
inline constexpr std::string_view suite = "AEAD_AES_128_GCM";

/// A master key of 16 bytes, and then a master salt of 12.
using MasterKey = std::array<std::uint8_t, 28>;

/// Each is named for the side that sends with it.
struct Keys {
    MasterKey server{};
    MasterKey client{};

    bool operator==(const Keys&) const = default;
};

}  // namespace ghostnote::srtp
