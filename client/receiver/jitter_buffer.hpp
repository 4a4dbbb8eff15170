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
    paused,   ///< Its sender sent none on purpose (DTX), and this stands for the pause.
    copied,   ///< A low-rate copy. All the rest are exact.
    rebuilt,  ///< From parity.
    retransmitted,
    received,
};

/// Holds packets by frame until their turn, in whatever order they come. It decides nothing about time.
/// Allocates only when constructed.
class JitterBuffer {
public:
    /// Its capacity with no reserve.
    static constexpr FrameIndex base_frames = 1024;

    explicit JitterBuffer(FrameIndex reserve_frames = 0) : slots_(base_frames + reserve_frames) {}

    [[nodiscard]] FrameIndex capacity() const { return std::ssize(slots_); }

    enum class Arrival : std::uint8_t {
        stored,
        duplicate,
        late,   ///< Its frame has been played.
        early,  ///< Its frame is beyond the capacity.
    };

    /// `packet` has from 1 to `max_packet_bytes` bytes. It takes the place of one that came in a worse way.
    Arrival insert(FrameIndex frame, ByteView packet, Delivery delivery = Delivery::received, bool lower_rate = false);

    /// Forgets every packet, and makes it this frame's turn.
    void restart(FrameIndex front);

    /// Makes it this frame's turn, earlier or later, and keeps the packets.
    void move_front(FrameIndex front);

    /// The frame whose turn it is.
    [[nodiscard]] FrameIndex front() const { return front_; }

    /// The first frame from the front on that is not `is_exact`.
    [[nodiscard]] FrameIndex whole_end() const { return whole_end_; }

    /// The packet of a frame. Empty if it has not come. A played one stays until a later frame needs its room.
    [[nodiscard]] ByteView operator[](FrameIndex frame) const;

    [[nodiscard]] Delivery delivery(FrameIndex frame) const;
    [[nodiscard]] bool is_exact(FrameIndex frame) const { return delivery(frame) > Delivery::copied; }

    [[nodiscard]] bool is_lower_rate(FrameIndex frame) const;

    void pop();

private:
    struct Slot {
        FrameIndex frame = -1;
        Delivery delivery = Delivery::none;
        bool lower_rate = false;
        std::uint16_t size = 0;
        std::array<std::uint8_t, max_packet_bytes> bytes{};
    };

    void find_whole_end();

    std::vector<Slot> slots_;
    FrameIndex front_ = 0;
    FrameIndex whole_end_ = 0;
};

}  // namespace ghostnote
