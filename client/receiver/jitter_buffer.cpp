#include "client/receiver/jitter_buffer.hpp"

#include <algorithm>
#include <cassert>

namespace ghostnote {

JitterBuffer::Arrival JitterBuffer::insert(FrameIndex frame, ByteView packet, Delivery delivery) {
    assert(!packet.empty() && packet.size() <= max_packet_bytes);
    if (frame < 0) {
        return Arrival::late;
    }
    Slot& slot = slots_[frame % capacity_frames];
    if (slot.frame == frame && slot.delivery >= delivery) {
        return Arrival::duplicate;
    }
    if (frame < front_) {
        return Arrival::late;
    }
    if (frame >= front_ + capacity_frames) {
        return Arrival::early;
    }
    slot.frame = frame;
    slot.delivery = delivery;
    slot.size = static_cast<std::uint16_t>(packet.size());
    std::ranges::copy(packet, slot.bytes.begin());
    return Arrival::stored;
}

void JitterBuffer::restart(FrameIndex front) {
    front_ = front;
    for (Slot& slot : slots_) {
        slot.frame = -1;
    }
}

Delivery JitterBuffer::delivery(FrameIndex frame) const {
    const Slot& slot = slots_[frame % capacity_frames];
    return slot.frame == frame ? slot.delivery : Delivery::none;
}

ByteView JitterBuffer::operator[](FrameIndex frame) const {
    const Slot& slot = slots_[frame % capacity_frames];
    return slot.frame == frame ? ByteView(slot.bytes).first(slot.size) : ByteView();
}

}  // namespace ghostnote
