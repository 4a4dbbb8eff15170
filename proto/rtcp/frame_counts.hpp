#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace ghostnote::rtcp {

/// Where the sound of a frame can come from, in the order of the wire. A new one goes at the end.
inline constexpr std::array<std::string_view, 9> frame_methods{
    "received", "retransmitted", "corrected", "beat", "texture", "texture-model", "repeat", "baseline", "silent"};

/// The frames that Ghostnote's client has played since it began, for each of `frame_methods`.
using FrameCounts = std::array<std::uint32_t, frame_methods.size()>;

}  // namespace ghostnote::rtcp
