#include "client/receiver/jitter_buffer.hpp"

#include <algorithm>
#include <cassert>

namespace ghostnote {

JitterBuffer::Arrival JitterBuffer::insert(FrameIndex frame, ByteView packet, Delivery delivery, bool lower_rate) {
    assert(!packet.empty() && packet.size() <= max_packet_bytes);
    if (frame < 0) {
        return Arrival::late;
    }
    Slot& slot = slots_[frame % capacity()];
    if (slot.frame == frame && slot.delivery >= delivery) {
        return Arrival::duplicate;
    }
    if (frame < front_) {
        return Arrival::late;
    }
    if (frame >= front_ + capacity()) {
        return Arrival::early;
    }
    slot.frame = frame;
    slot.delivery = delivery;
    slot.lower_rate = lower_rate;
    slot.size = static_cast<std::uint16_t>(packet.size());
    std::ranges::copy(packet, slot.bytes.begin());
    find_whole_end();
    return Arrival::stored;
}

void JitterBuffer::restart(FrameIndex front) {
    front_ = whole_end_ = front;
    for (Slot& slot : slots_) {
        slot.frame = -1;
    }
}

void JitterBuffer::move_front(FrameIndex front) {
    front_ = whole_end_ = front;
    find_whole_end();
}

void JitterBuffer::pop() {
    whole_end_ = std::max(whole_end_, ++front_);
    find_whole_end();
}

void JitterBuffer::find_whole_end() {
    while (is_exact(whole_end_)) {
        ++whole_end_;
    }
}

bool JitterBuffer::is_lower_rate(FrameIndex frame) const {
    const Slot& slot = slots_[frame % capacity()];
    return slot.frame == frame && slot.lower_rate;
}

Delivery JitterBuffer::delivery(FrameIndex frame) const {
    const Slot& slot = slots_[frame % capacity()];
    return slot.frame == frame ? slot.delivery : Delivery::none;
}

ByteView JitterBuffer::operator[](FrameIndex frame) const {
    const Slot& slot = slots_[frame % capacity()];
    return slot.frame == frame ? ByteView(slot.bytes).first(slot.size) : ByteView();
}

}  // namespace ghostnote
