#include "common/conceal/description_store.hpp"

#include <algorithm>

namespace ghostnote {

DescriptionStore::DescriptionStore() : frames_(capacity_sections * section_frames) {
    codebook_.reserve(max_codebook_entries);
}

void DescriptionStore::add(const Section& section) {
    section_textures_[section.index % capacity_sections] = {section.index, section.texture};
    for (FrameIndex frame = 0; frame < std::ssize(section.frames); ++frame) {
        add(section.first_frame() + frame, section.frames[frame]);
    }
}

void DescriptionStore::add(FrameIndex frame, const FrameDescription& description) {
    if (frame >= 0) {
        frames_[frame % frames_.size()] = {frame, description};
    }
}

void DescriptionStore::forget_frames() {
    for (HeldFrame& held : frames_) {
        held.frame = -1;
    }
    section_textures_.fill({});
}

const FrameDescription* DescriptionStore::frame(FrameIndex frame) const {
    const HeldFrame& held = frames_[frame % frames_.size()];
    return frame >= 0 && held.frame == frame ? &held.description : nullptr;
}

const std::optional<CompactTexture>& DescriptionStore::texture(FrameIndex frame) const {
    const SectionTexture& held = section_textures_[frame / section_frames % capacity_sections];
    return held.section == frame / section_frames ? held.texture : texture_;
}

void DescriptionStore::set_entry(std::uint8_t entry, const BeatParameters& beat) {
    codebook_.resize(std::max<std::size_t>(codebook_.size(), entry + 1));
    codebook_[entry] = beat;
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
