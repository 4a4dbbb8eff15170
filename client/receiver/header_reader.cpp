#include "client/receiver/header_reader.hpp"

namespace ghostnote {

HeaderReader::HeaderReader(bool live) : held_(live ? DescriptionStore::capacity_sections : 0) {
    read_.codebook.reserve(max_codebook_entries);
    read_.section.frames.reserve(section_frames);
    for (HeldCodebook& held : held_) {
        held.codebook.reserve(max_codebook_entries);
    }
}

PartStatus HeaderReader::receive(std::size_t number, ByteView answer, DescriptionStore& descriptions) {
    if (number == codebook_part) {
        const PartStatus status = read_codebook(answer, read_.codebook);
        if (status == PartStatus::ok) {
            descriptions.set_codebook(read_.codebook);
        }
        return status;
    }
    if (number >= first_pcm_part) {
        PcmEntry entry;
        const PartStatus status = read_pcm_entry(answer, entry);
        if (status == PartStatus::ok) {
            descriptions.add(entry);
        }
        return status;
    }
    const PartStatus status =
        held_.empty() ? read_section(answer, read_.section) : receive_live_section(number, answer);
    if (status == PartStatus::ok) {
        descriptions.add(read_.section);
    }
    return status;
}

PartStatus HeaderReader::receive_live_section(std::size_t number, ByteView answer) {
    const PartStatus status = read_live_section(answer, read_);
    HeldCodebook& held = held_[number % held_.size()];
    held.number = read_.has_codebook ? number : 0;
    held.codebook.swap(read_.codebook);
    return status;
}

void HeaderReader::reach(FrameIndex frame, DescriptionStore& descriptions) {
    for (HeldCodebook& held : held_) {
        if (held.number == part_of(frame)) {
            held.number = 0;
            descriptions.set_codebook(held.codebook);
        }
    }
}

void HeaderReader::forget(DescriptionStore& descriptions) {
    for (HeldCodebook& held : held_) {
        held.number = 0;
    }
    descriptions.forget_sections();
}

}  // namespace ghostnote
