#include "server/live/live_stream.hpp"

#include <algorithm>
#include <utility>

#include "proto/header/header.hpp"

namespace ghostnote {

LiveStream::LiveStream(const BroadcastSettings& settings, int pre_skip)
    : is_radio_(settings.is_radio()),
      has_sections_(settings.has_sections()),
      info_{.facts = {.channels = settings.channels,
                      .pre_skip = pre_skip,
                      .samples = max_track_samples,
                      .bitrate = settings.sending.bitrate,
                      .plain = settings.sending.plain,
                      .title = is_radio_ ? "Radio" : "Live"},
            .header_parts = settings.sending.plain ? 1 : first_section_part + (has_sections_ ? 1 : 0),
            .in_band = !is_radio_ && settings.has_padding()},
      next_section_part_(first_section_part),
      codebook_part_(write_codebook({})) {}

void LiveStream::go_on_air(Instant start, const rtp::Origin& origin) {
    info_.broadcast = {.start = start, .origin = origin, .follows_input = !is_radio_};
}

void LiveStream::put(FrameIndex frame, Track track) {
    std::shared_ptr<const Track> shared = std::make_shared<const Track>(std::move(track));
    const std::scoped_lock lock(mutex_);
    if (frame == end()) {
        frames_.emplace_back();
    }
    frames_.at(frame - first_).swap(shared);
}

void LiveStream::add_section(std::uint32_t index, Bytes part) {
    const std::scoped_lock lock(mutex_);
    sections_[first_section_part + index] = std::move(part);
    next_section_part_ = std::max(next_section_part_, first_section_part + index + 1);
}

void LiveStream::set_codebook_part(Bytes part) {
    const std::scoped_lock lock(mutex_);
    codebook_part_.swap(part);
}

void LiveStream::add_cue(Cue cue) {
    const std::scoped_lock lock(mutex_);
    cues_.push_back(std::move(cue));
}

void LiveStream::pass(FrameIndex on_air) {
    const std::scoped_lock lock(mutex_);
    for (; !frames_.empty() && first_ < on_air - kept_frames; ++first_) {
        frames_.pop_front();
    }
    sections_.erase(sections_.begin(), sections_.lower_bound(part_of(first_)));
    next_section_part_ = std::max(next_section_part_, part_of(std::max<FrameIndex>(on_air, 0)));
    while (cues_.size() > 1 && cues_[1].start < first_ * frame_samples) {
        cues_.pop_front();
    }
}

std::optional<PacketRange> LiveStream::packets_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    if (frame >= end()) {
        return std::nullopt;
    }
    return frame >= first_ ? PacketRange{frames_[frame - first_], frame, frame + 1, frame} : PacketRange();
}

FrameIndex LiveStream::frame_on_air(Instant now) const {
    if (is_radio_) {
        return StreamSource::frame_on_air(now);
    }
    const std::scoped_lock lock(mutex_);
    return std::max<FrameIndex>(end() - 1, 0);
}

std::optional<Bytes> LiveStream::part(std::size_t number) const {
    if (number == facts_part) {
        return write_facts(info_.facts);
    }
    const std::scoped_lock lock(mutex_);
    if (number >= first_cues_part) {
        return cues_of(number - first_cues_part);
    }
    if (number == codebook_part && !info_.facts.plain) {
        return codebook_part_;
    }
    if (const auto found = sections_.find(number); found != sections_.end()) {
        return found->second;
    }
    const bool is_to_come = has_sections_ && number >= next_section_part_ && number < first_pcm_part;
    return is_to_come ? std::nullopt : std::optional(Bytes());
}

/// The radio knows all of a section's cues long before it plays. A live input cannot wait for that.
std::optional<Bytes> LiveStream::cues_of(std::size_t section) const {
    constexpr SampleIndex section_samples = SampleIndex{section_frames} * frame_samples;
    const FrameIndex known_sections = (end() + (is_radio_ ? 0 : section_frames - 1)) / section_frames;
    if (std::cmp_greater_equal(section, known_sections)) {
        return std::nullopt;
    }
    const SampleIndex start = static_cast<SampleIndex>(section) * section_samples;
    if (start + section_samples <= first_ * frame_samples) {
        return Bytes();
    }
    const auto next = std::ranges::upper_bound(cues_, start, {}, &Cue::start);
    const auto last = std::ranges::lower_bound(cues_, start + section_samples, {}, &Cue::start);
    const auto first = next == cues_.begin() ? next : std::prev(next);
    return write_cues(std::vector(first, first + std::min<std::ptrdiff_t>(last - first, max_cues)));
}

Cue LiveStream::cue_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto next = std::ranges::upper_bound(cues_, frame * frame_samples, {}, &Cue::start);
    return next == cues_.begin() ? Cue{.title = info_.facts.title} : *std::prev(next);
}

}  // namespace ghostnote
