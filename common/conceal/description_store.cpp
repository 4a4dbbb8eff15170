#include "common/conceal/description_store.hpp"

namespace ghostnote {

DescriptionStore::DescriptionStore() {
    for (Section& section : sections_) {
        section.frames.reserve(section_frames);
    }
    codebook_.reserve(max_codebook_entries);
}

void DescriptionStore::add(const Section& section) {
    sections_[section.index % capacity_sections] = section;
}

void DescriptionStore::forget_sections() {
    for (Section& section : sections_) {
        section.frames.clear();
    }
}

const Section* DescriptionStore::section_of(FrameIndex frame) const {
    if (frame < 0) {
        return nullptr;
    }
    const Section& section = sections_[frame / section_frames % capacity_sections];
    const bool held = section.index == frame / section_frames && frame % section_frames < std::ssize(section.frames);
    return held ? &section : nullptr;
}

const FrameDescription* DescriptionStore::frame(FrameIndex frame) const {
    const Section* section = section_of(frame);
    return section == nullptr ? nullptr : &section->frames[frame % section_frames];
}

void DescriptionStore::set_codebook(std::span<const BeatParameters> codebook) {
    codebook_.assign(codebook.begin(), codebook.end());
}

void DescriptionStore::add(const PcmEntry& entry) {
    if (entry.entry < wanted_pcm_entries() && entry.entry * entry.samples.size() == pcm_.size()) {
        pcm_.insert(pcm_.end(), entry.samples.begin(), entry.samples.end());
    }
}

std::span<const float> DescriptionStore::pcm_entries() const {
    return pcm_.size() == codebook_.size() * beat_samples ? pcm_ : std::span<const float>();
}

}  // namespace ghostnote
