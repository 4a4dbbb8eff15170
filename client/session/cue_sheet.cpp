#include "client/session/cue_sheet.hpp"

#include <algorithm>
#include <utility>

#include "common/base/checksum.hpp"

namespace ghostnote {

CueSheet::CueSheet(const sdp::Description& description)
    : live_(description.live), whole_{.title = description.title, .credits = description.credits} {}

void CueSheet::restart(FrameIndex frame) {
    next_section_ = frame / section_frames;
}

std::optional<std::size_t> CueSheet::take_wanted(FrameIndex last) {
    if (!live_ || next_section_ > last / section_frames) {
        return std::nullopt;
    }
    return first_cues_part + static_cast<std::size_t>(next_section_++);
}

void CueSheet::receive(ByteView part) {
    answered_ = true;
    std::vector<Cue> cues;
    if (read_cues(part, cues) != PartStatus::ok) {
        return;
    }
    for (Cue& cue : cues) {
        add(std::move(cue));
    }
}

void CueSheet::receive_carried(ByteView part, std::optional<SampleIndex> position) {
    // Reading a cue allocates, so one that is known already is not read.
    const std::uint32_t checksum = crc32(part.first(part.size() - std::min(part.size(), sizeof(std::uint32_t))));
    std::vector<Cue> cues;
    if (std::exchange(last_carried_, checksum) == checksum || read_cues(part, cues) != PartStatus::ok || cues.empty()) {
        return;
    }
    if (position) {
        cues.front().start = *position;
        cues.front().samples = 0;
    }
    add(std::move(cues.front()));
}

void CueSheet::add(Cue cue) {
    const auto place = std::ranges::lower_bound(cues_, cue.start, {}, &Cue::start);
    if (place == cues_.end() || place->start != cue.start) {
        cues_.insert(place, std::move(cue));
    }
    cues_.erase(cues_.begin(), cues_.end() - static_cast<std::ptrdiff_t>(std::min(cues_.size(), max_cues)));
}

const Cue& CueSheet::at(SampleIndex position) const {
    const auto next = std::ranges::upper_bound(cues_, position, {}, &Cue::start);
    return next == cues_.begin() ? whole_ : *std::prev(next);
}

}  // namespace ghostnote
