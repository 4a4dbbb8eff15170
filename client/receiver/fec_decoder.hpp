#pragma once

#include <array>
#include <vector>

#include "client/receiver/jitter_buffer.hpp"
#include "proto/redundancy/repair.hpp"

namespace ghostnote {

/// Puts into a jitter buffer the frames that redundancy brings back. Allocates only when constructed.
class FecDecoder {
public:
    FecDecoder();

    /// False if the repair cannot be right.
    bool receive(const redundancy::Repair& repair, FrameIndex carrier, JitterBuffer& buffer);

    /// A packet has come, so a parity that lacked two members may now lack one.
    void retry(JitterBuffer& buffer);

    /// Forgets the parities that are waiting.
    void clear();

    /// The carrier of the repair that brought a frame which is in the buffer.
    [[nodiscard]] FrameIndex carrier_of(FrameIndex frame) const { return carriers_[frame % std::ssize(carriers_)]; }

private:
    struct Parity {
        FrameIndex carrier = 0;
        redundancy::Members members = 0;  ///< None once it has been used.
        Bytes sum;
    };

    void solve(Parity& parity, JitterBuffer& buffer);
    bool store(FrameIndex frame, ByteView packet, Delivery delivery, FrameIndex carrier, JitterBuffer& buffer);

    std::array<Parity, 2 * redundancy::reach_frames> parities_;
    std::vector<FrameIndex> carriers_ = std::vector<FrameIndex>(JitterBuffer::base_frames);
};

}  // namespace ghostnote
