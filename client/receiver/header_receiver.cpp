#include "client/receiver/header_receiver.hpp"

#include <algorithm>

namespace ghostnote {

HeaderReceiver::HeaderReceiver(bool live, bool wants_pcm_entries)
    : held_(live ? DescriptionStore::capacity_sections : 0) {
    read_.codebook.reserve(max_codebook_entries);
    read_.section.frames.reserve(section_frames);
    for (HeldCodebook& held : held_) {
        held.codebook.reserve(max_codebook_entries);
    }
    if (wants_pcm_entries) {
        descriptions_.want_pcm_entries();
    }
}

void HeaderReceiver::restart(std::size_t part_count, FrameIndex frame) {
    count_ = part_count;
    next_ = opening_answered_;
    next_pcm_ = pcm_answered_;
    const std::size_t section = part_of(frame);
    awaited_section_ = section < count_ && !holds_section(section) ? std::optional(section) : std::nullopt;
}

void HeaderReceiver::forget_sections() {
    for (HeldCodebook& held : held_) {
        held.number = 0;
    }
    descriptions_.forget_sections();
}

std::optional<std::size_t> HeaderReceiver::take_wanted(FrameIndex frame) {
    if (next_ < opening_parts()) {
        return next_++;
    }
    if (next_pcm_ < descriptions_.wanted_pcm_entries()) {
        return first_pcm_part + next_pcm_++;
    }
    const std::size_t end = std::min(count_, part_of(frame) + DescriptionStore::sections_ahead + 1);
    next_ = std::max(next_, part_of(frame));
    while (next_ < end && holds_section(next_)) {
        ++next_;
    }
    return next_ < end ? std::optional(next_++) : std::nullopt;
}

PartStatus HeaderReceiver::receive(std::size_t number, ByteView answer) {
    note_answered(number);
    if (number == facts_part) {
        return PartStatus::ok;
    }
    if (number == codebook_part) {
        const PartStatus status = read_codebook(answer, read_.codebook);
        if (status == PartStatus::ok) {
            descriptions_.set_codebook(read_.codebook);
        }
        return status;
    }
    if (number >= first_pcm_part) {
        PcmEntry entry;
        const PartStatus status = read_pcm_entry(answer, entry);
        if (status == PartStatus::ok) {
            descriptions_.add(entry);
        }
        return status;
    }
    const PartStatus status = read_section_part(number, answer);
    if (status == PartStatus::ok) {
        descriptions_.add(read_.section);
    }
    return status;
}

void HeaderReceiver::note_answered(std::size_t number) {
    if (number < opening_parts()) {
        opening_answered_ = std::max(opening_answered_, number + 1);  // Answers come in order.
    } else if (number == awaited_section_) {
        awaited_section_.reset();
    } else if (number == first_pcm_part + pcm_answered_) {
        ++pcm_answered_;
    }
}

PartStatus HeaderReceiver::read_section_part(std::size_t number, ByteView answer) {
    if (held_.empty()) {
        return read_section(answer, read_.section);
    }
    const PartStatus status = read_live_section(answer, read_);
    HeldCodebook& held = held_[number % held_.size()];
    held.number = read_.has_codebook ? number : 0;
    held.codebook.swap(read_.codebook);
    return status;
}

bool HeaderReceiver::is_ready() const {
    return opening_answered_ >= opening_parts() && !awaited_section_ &&
           pcm_answered_ >= descriptions_.wanted_pcm_entries();
}

const DescriptionStore& HeaderReceiver::descriptions_at(FrameIndex frame) {
    for (HeldCodebook& held : held_) {
        if (held.number == part_of(frame)) {
            held.number = 0;
            descriptions_.set_codebook(held.codebook);
        }
    }
    return descriptions_;
}

bool HeaderReceiver::holds_section(std::size_t part) const {
    return descriptions_.section_of(static_cast<FrameIndex>(part - first_section_part) * section_frames) != nullptr;
}

std::size_t HeaderReceiver::opening_parts() const {
    return std::min(count_, first_section_part);
}

}  // namespace ghostnote
