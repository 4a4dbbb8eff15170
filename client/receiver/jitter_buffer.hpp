#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "common/codec/opus.hpp"

namespace ghostnote {

/// How a frame's packet came, from worst to best.
enum class Delivery : std::uint8_t {
    none,
    copied,   ///< A low-rate copy. All the rest are exact.
    rebuilt,  ///< From parity.
    retransmitted,
    received,
};

/// Holds packets by frame until their turn, in whatever order they come. It decides nothing about time.
/// Allocates only when constructed.
class JitterBuffer {
public:
    static constexpr FrameIndex capacity_frames = 1024;

    enum class Arrival : std::uint8_t {
        stored,
        duplicate,
        late,   ///< Its frame has been played.
        early,  ///< Its frame is beyond the capacity.
    };

    /// `packet` has from 1 to `max_packet_bytes` bytes. It takes the place of one that came in a worse way.
    Arrival insert(FrameIndex frame, ByteView packet, Delivery delivery = Delivery::received);

    /// Forgets every packet, and makes it this frame's turn.
    void restart(FrameIndex front);

    /// The frame whose turn it is.
    [[nodiscard]] FrameIndex front() const { return front_; }

    /// The packet of a frame. Empty if it has not come. A played one stays until a later frame needs its room.
    [[nodiscard]] ByteView operator[](FrameIndex frame) const;

    [[nodiscard]] Delivery delivery(FrameIndex frame) const;
    [[nodiscard]] bool is_exact(FrameIndex frame) const { return delivery(frame) > Delivery::copied; }

    void pop() { ++front_; }

private:
    struct Slot {
        FrameIndex frame = -1;
        Delivery delivery = Delivery::none;
        std::uint16_t size = 0;
        std::array<std::uint8_t, max_packet_bytes> bytes{};
    };

    std::vector<Slot> slots_ = std::vector<Slot>(capacity_frames);
    FrameIndex front_ = 0;
};

}  // namespace ghostnote
