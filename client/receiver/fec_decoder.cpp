#include "client/receiver/fec_decoder.hpp"

#include <bit>

namespace ghostnote {

bool FecDecoder::receive(const redundancy::Repair& repair, FrameIndex carrier, JitterBuffer& buffer) {
    const FrameIndex oldest = carrier - static_cast<FrameIndex>(std::bit_width(repair.members));
    if (oldest < 0) {
        return false;
    }
    if (repair.kind == redundancy::Kind::copy) {
        return store(oldest, repair.body, Delivery::copied, carrier, buffer);
    }
    parities_.add(repair, carrier);
    retry(buffer);
    return true;
}

void FecDecoder::retry(JitterBuffer& buffer) {
    parities_.solve(
        [&](FrameIndex frame) {
            return buffer.is_exact(frame) && !buffer.is_lower_rate(frame) ? buffer[frame] : ByteView();
        },
        [&](const redundancy::ErasureDecoder::Rebuilt& rebuilt) {
            store(rebuilt.number, rebuilt.packet, Delivery::rebuilt, rebuilt.carrier, buffer);
        });
}

bool FecDecoder::store(FrameIndex frame, ByteView packet, Delivery delivery, FrameIndex carrier, JitterBuffer& buffer) {
    if (!is_one_frame(packet)) {
        return false;
    }
    if (buffer.insert(frame, packet, delivery) == JitterBuffer::Arrival::stored) {
        carriers_[frame % std::ssize(carriers_)] = carrier;
    }
    return true;
}

}  // namespace ghostnote
