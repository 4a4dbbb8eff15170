#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/bytes.hpp"
#include "common/codec/opus.hpp"

namespace ghostnote {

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

    /// `packet` has from 1 to `max_packet_bytes` bytes.
    Arrival insert(FrameIndex frame, ByteView packet);

    /// The frame whose turn it is.
    [[nodiscard]] FrameIndex front() const { return front_; }

    /// The packet of a frame from `front` on, valid until that frame is popped. Empty if it has not come.
    [[nodiscard]] ByteView operator[](FrameIndex frame) const;

    void pop() { ++front_; }

private:
    struct Slot {
        FrameIndex frame = -1;
        std::uint16_t size = 0;
        std::array<std::uint8_t, max_packet_bytes> bytes{};
    };

    std::vector<Slot> slots_ = std::vector<Slot>(capacity_frames);
    FrameIndex front_ = 0;
};

}  // namespace ghostnote
