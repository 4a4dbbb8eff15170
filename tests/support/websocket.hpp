#pragma once

#include <string>
#include <string_view>

#include "proto/websocket/framing.hpp"

namespace ghostnote::testing {

/// A frame as a client sends it, with a mask.
inline std::string client_frame(websocket::Opcode opcode, std::string_view payload, bool is_final = true) {
    constexpr std::string_view mask = "\x37\xfa\x21\x3d";
    std::string frame;
    websocket::write(opcode, payload, frame);
    frame.resize(frame.size() - payload.size());
    frame[0] = static_cast<char>(frame[0] & (is_final ? 0xff : 0x7f));
    frame[1] = static_cast<char>(frame[1] | 0x80);
    frame += mask;
    for (std::size_t i = 0; i < payload.size(); ++i) {
        frame += static_cast<char>(payload[i] ^ mask[i % mask.size()]);
    }
    return frame;
}

}  // namespace ghostnote::testing
