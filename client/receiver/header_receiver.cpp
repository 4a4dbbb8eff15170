#include "client/receiver/header_receiver.hpp"

#include <algorithm>

namespace ghostnote {

HeaderReceiver::HeaderReceiver(bool live, bool wants_pcm_entries, FrameIndex kept_frames)
    : held_(live ? DescriptionStore::capacity_sections : 0),
      kept_(kept_frames > 0 ? kept_frames / section_frames + DescriptionStore::capacity_sections : 0) {
    constexpr std::size_t usual_section_bytes = 8192;
    for (KeptSection& kept : kept_) {
        kept.answer.reserve(usual_section_bytes);
    }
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
    const std::size_t section = playing_ = part_of(frame);
    awaited_section_ =
        section < count_ && !holds_section(section) && !is_kept(section) ? std::optional(section) : std::nullopt;
}

void HeaderReceiver::forget_sections() {
    for (HeldCodebook& held : held_) {
        held.number = 0;
    }
    for (KeptSection& kept : kept_) {
        kept.number = 0;
    }
    descriptions_.forget_frames();
}

std::optional<std::size_t> HeaderReceiver::take_wanted(FrameIndex frame, std::optional<FrameIndex> last) {
    if (next_ < opening_parts()) {
        return next_++;
    }
    if (next_pcm_ < descriptions_.wanted_pcm_entries()) {
        return first_pcm_part + next_pcm_++;
    }
    const std::size_t end =
        std::min(count_, 1 + (last ? part_of(*last) : part_of(frame) + DescriptionStore::sections_ahead));
    next_ = std::max(next_, part_of(frame));
    while (next_ < end && (holds_section(next_) || is_kept(next_))) {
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
        std::optional<CompactTexture> texture;
        const PartStatus status = read_codebook(answer, read_.codebook, &texture);
        if (status == PartStatus::ok) {
            descriptions_.set_texture(texture);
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
    return receive_section(number, answer);
}

PartStatus HeaderReceiver::receive_section(std::size_t number, ByteView answer) {
    const PartStatus status = read_section_part(answer);
    if (kept_.empty() || (number + 1 >= playing_ && number <= playing_ + DescriptionStore::sections_ahead)) {
        use_section(number, status);
    }
    if (!kept_.empty() && status == PartStatus::ok && number == part_of(read_.section.first_frame())) {
        KeptSection& kept = kept_[number % kept_.size()];
        kept.number = number;
        kept.answer.assign(answer.begin(), answer.end());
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

PartStatus HeaderReceiver::read_section_part(ByteView answer) {
    return held_.empty() ? read_section(answer, read_.section) : read_live_section(answer, read_);
}

/// Hands what has just been read to the concealer.
void HeaderReceiver::use_section(std::size_t number, PartStatus status) {
    if (!held_.empty()) {
        HeldCodebook& held = held_[number % held_.size()];
        held.number = read_.has_codebook ? number : 0;
        held.codebook.swap(read_.codebook);
    }
    if (status == PartStatus::ok) {
        descriptions_.add(read_.section);
    }
}

bool HeaderReceiver::is_ready() const {
    return opening_answered_ >= opening_parts() && !awaited_section_ &&
           pcm_answered_ >= descriptions_.wanted_pcm_entries();
}

const DescriptionStore& HeaderReceiver::descriptions_at(FrameIndex frame) {
    playing_ = part_of(frame);
    for (std::size_t part = std::max(playing_ - 1, first_section_part); part <= playing_ + 1; ++part) {
        if (is_kept(part) && !holds_section(part)) {
            use_section(part, read_section_part(kept_[part % kept_.size()].answer));
        }
    }
    for (HeldCodebook& held : held_) {
        if (held.number == part_of(frame)) {
            held.number = 0;
            descriptions_.set_codebook(held.codebook);
        }
    }
    return descriptions_;
}

bool HeaderReceiver::holds_section(std::size_t part) const {
    return descriptions_.frame(static_cast<FrameIndex>(part - first_section_part) * section_frames) != nullptr;
}

bool HeaderReceiver::is_kept(std::size_t part) const {
    return !kept_.empty() && kept_[part % kept_.size()].number == part;
}

std::size_t HeaderReceiver::opening_parts() const {
    return std::min(count_, first_section_part);
}

}  // namespace ghostnote
