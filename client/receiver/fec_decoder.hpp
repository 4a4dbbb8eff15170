#pragma once

#include <vector>

#include "client/receiver/jitter_buffer.hpp"
#include "proto/redundancy/erasure_code.hpp"

namespace ghostnote {

/// Puts into a jitter buffer the frames that redundancy brings back. Allocates only when constructed.
class FecDecoder {
public:
    /// False if the repair cannot be right.
    bool receive(const redundancy::Repair& repair, FrameIndex carrier, JitterBuffer& buffer);

    /// A packet has come, so the parities may now be enough for those that are missing.
    void retry(JitterBuffer& buffer);

    /// Forgets the parities that are waiting.
    void clear() { parities_.clear(); }

    /// The carrier of the repair that brought a frame which is in the buffer.
    [[nodiscard]] FrameIndex carrier_of(FrameIndex frame) const { return carriers_[frame % std::ssize(carriers_)]; }

private:
    bool store(FrameIndex frame, ByteView packet, Delivery delivery, FrameIndex carrier, JitterBuffer& buffer);

    redundancy::ErasureDecoder parities_{max_packet_bytes};
    std::vector<FrameIndex> carriers_ = std::vector<FrameIndex>(JitterBuffer::base_frames);
};

}  // namespace ghostnote
