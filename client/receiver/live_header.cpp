#include "client/receiver/live_header.hpp"

#include "common/model/beat_packing.hpp"
#include "proto/header/live.hpp"
#include "proto/header/part.hpp"

namespace ghostnote {

LiveHeader::LiveHeader() {
    for (Waiting& waiting : waiting_) {
        waiting.codebook.reserve(part_overhead_bytes + 2 + max_codebook_entries * packed_beat_bytes);
    }
}

PartStatus LiveHeader::receive(std::size_t number, ByteView answer, Guide& guide) {
    const auto [codebook, section] = split_live_section(answer);
    if (Waiting& waiting = waiting_[number % waiting_.size()]; codebook.size() <= waiting.codebook.capacity()) {
        waiting.number = number;
        waiting.codebook.assign(codebook.begin(), codebook.end());
    }
    return read_part(section, guide);
}

void LiveHeader::reach(FrameIndex frame, Guide& guide) {
    const std::size_t number = part_of(frame);
    if (Waiting& waiting = waiting_[number % waiting_.size()]; waiting.number == number) {
        waiting.number = 0;
        read_part(waiting.codebook, guide);
    }
}

void LiveHeader::forget(Guide& guide) {
    for (std::uint32_t index = 0; index < waiting_.size(); ++index) {
        waiting_[index].number = 0;
        guide.add({.index = index});
    }
}

}  // namespace ghostnote
