#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/conceal/method.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds default_buffer{200};
inline constexpr std::chrono::milliseconds max_buffer{10'000};

/// How a lost packet may be got back before it is concealed. Servers offer neither way, so all act as `none`.
enum class Recovery : std::uint8_t { none, nack, fec, automatic };

struct ReceiverSettings {
    /// From a packet's arrival to its playing: 0 to `max_buffer`. Unset, it is `default_buffer`.
    std::optional<std::chrono::milliseconds> buffer;
    Method method = Method::automatic;
    Recovery recovery = Recovery::automatic;
    /// Stops after this much output.
    std::optional<SampleIndex> max_samples;
};

}  // namespace ghostnote
