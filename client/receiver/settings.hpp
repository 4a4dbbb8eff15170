#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <optional>

#include "common/base/audio.hpp"
#include "common/conceal/method.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds default_buffer{200};
inline constexpr std::chrono::milliseconds max_buffer{10'000};

// What the programs and the library ask for, and the range. A reserve that is not 0 is at least `min_reserve`.
inline constexpr std::chrono::seconds default_reserve{60};
inline constexpr std::chrono::seconds min_reserve{1};
inline constexpr std::chrono::seconds max_reserve{600};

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

    /// How much to read ahead. It applies only where packets may be asked for again and `buffer` is unset.
    std::chrono::milliseconds reserve{0};

    /// Nobody is listening as it plays, so it waits for what can be asked for again, and does not conceal that.
    bool is_recording = false;

    /// Each frame is also made as `Method::opus` would make it, so that a listener can switch between the two.
    bool with_stock = false;

    [[nodiscard]] FrameIndex reserve_frames() const {
        const bool applies = reserve.count() > 0 && wants_retransmission(recovery) && !buffer;
        return applies ? std::clamp<std::chrono::milliseconds>(reserve, min_reserve, max_reserve) / frame_duration : 0;
    }
};

}  // namespace ghostnote
