#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/conceal/method.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds default_buffer{200};
inline constexpr std::chrono::milliseconds max_buffer{10'000};

/// How a lost packet may be got back before it is concealed. `automatic` is both ways.
enum class Recovery : std::uint8_t { none, nack, fec, automatic };

// What to ask the server for.
constexpr bool wants_retransmission(Recovery recovery) {
    return recovery == Recovery::nack || recovery == Recovery::automatic;
}
constexpr bool wants_redundancy(Recovery recovery) {
    return recovery == Recovery::fec || recovery == Recovery::automatic;
}

/// Where the sound of a frame came from.
struct PlayedFrame {
    FrameIndex frame = 0;
    Source source = Source::packet;
    bool received = true;  ///< Its own packet came in time, the first time that it was sent.
};

struct ReceiverSettings {
    /// From a packet's arrival to its playing: 0 to `max_buffer`. Unset, it starts at `default_buffer` and adapts.
    std::optional<std::chrono::milliseconds> buffer;
    Method method = Method::automatic;
    Recovery recovery = Recovery::automatic;
    /// Stops after this much output.
    std::optional<SampleIndex> max_samples;
    /// A sound card sets the pace, and not the receiver's own deadline.
    bool on_demand = false;
    Effort effort;
};

}  // namespace ghostnote
