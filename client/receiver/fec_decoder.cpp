#include "client/receiver/fec_decoder.hpp"

#include <bit>

namespace ghostnote {

FecDecoder::FecDecoder() {
    for (Parity& parity : parities_) {
        parity.sum.reserve(redundancy::parity_length_bytes + max_packet_bytes);
    }
}

bool FecDecoder::receive(const redundancy::Repair& repair, FrameIndex carrier, JitterBuffer& buffer) {
    const FrameIndex oldest = carrier - static_cast<FrameIndex>(std::bit_width(repair.members));
    if (oldest < 0) {
        return false;
    }
    if (repair.kind == redundancy::Kind::copy) {
        return store(oldest, repair.body, Delivery::copied, carrier, buffer);
    }
    Parity& parity = parities_[carrier % std::ssize(parities_)];
    parity.carrier = carrier;
    parity.members = repair.members;
    parity.sum.assign(repair.body.begin(), repair.body.end());
    solve(parity, buffer);
    return true;
}

void FecDecoder::retry(JitterBuffer& buffer) {
    for (Parity& parity : parities_) {
        solve(parity, buffer);
    }
}

void FecDecoder::clear() {
    for (Parity& parity : parities_) {
        parity.members = 0;
    }
}

void FecDecoder::solve(Parity& parity, JitterBuffer& buffer) {
    FrameIndex missing = 0;
    redundancy::for_each_member(parity.members, parity.carrier, [&](FrameIndex frame) {
        if (buffer.is_exact(frame) && !buffer.is_lower_rate(frame)) {
            redundancy::add_to_parity(buffer[frame], parity.sum);
            parity.members ^= redundancy::member_at(static_cast<int>(parity.carrier - frame));
        } else {
            missing = frame;
        }
    });
    if (std::has_single_bit(parity.members)) {
        parity.members = 0;
        store(missing, redundancy::packet_left_in(parity.sum), Delivery::rebuilt, parity.carrier, buffer);
    }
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
