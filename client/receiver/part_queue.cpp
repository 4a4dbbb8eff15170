#include "client/receiver/part_queue.hpp"

#include <algorithm>

#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

bool holds_section(const DescriptionStore& descriptions, std::size_t part) {
    return descriptions.section_of(static_cast<FrameIndex>(part - first_section_part) * section_frames) != nullptr;
}

}  // namespace

void PartQueue::restart(std::size_t part_count, FrameIndex frame, const DescriptionStore& descriptions) {
    count_ = part_count;
    next_ = opening_answered_;
    next_pcm_ = pcm_answered_;
    const std::size_t section = part_of(frame);
    awaited_section_ =
        section < count_ && !holds_section(descriptions, section) ? std::optional(section) : std::nullopt;
}

std::optional<std::size_t> PartQueue::take(FrameIndex frame, const DescriptionStore& descriptions) {
    if (next_ < opening_parts()) {
        return next_++;
    }
    if (next_pcm_ < descriptions.wanted_pcm_entries()) {
        return first_pcm_part + next_pcm_++;
    }
    const std::size_t end = std::min(count_, part_of(frame) + DescriptionStore::sections_ahead + 1);
    next_ = std::max(next_, part_of(frame));
    while (next_ < end && holds_section(descriptions, next_)) {
        ++next_;
    }
    return next_ < end ? std::optional(next_++) : std::nullopt;
}

void PartQueue::answered(std::size_t number) {
    if (number < opening_parts()) {
        opening_answered_ = std::max(opening_answered_, number + 1);  // Answers come in order.
    } else if (number == awaited_section_) {
        awaited_section_.reset();
    } else if (number == first_pcm_part + pcm_answered_) {
        ++pcm_answered_;
    }
}

bool PartQueue::ready(const DescriptionStore& descriptions) const {
    return opening_answered_ >= opening_parts() && !awaited_section_ &&
           pcm_answered_ >= descriptions.wanted_pcm_entries();
}

std::size_t PartQueue::opening_parts() const {
    return std::min(count_, first_section_part);
}

}  // namespace ghostnote
