#include "server/source/growing_track.hpp"

#include <algorithm>
#include <utility>

#include "proto/header/header.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

void GrowingTrack::follow(const Track& unfinished) {
    const bool all_encoded = !unfinished.header.empty();
    const FrameIndex frames = unfinished.packets.size();
    // This is the only thread that changes the lists, so it may read them without the lock.
    for (FrameIndex begin = ranges_.empty() ? 0 : ranges_.back().end; frames - begin >= (all_encoded ? 1 : run_frames);
         begin += run_frames) {
        const FrameIndex end = std::min(begin + run_frames, frames);
        auto run = std::make_shared<Track>();
        for (FrameIndex frame = begin; frame < end; ++frame) {
            run->packets.push_back(unfinished.packets[frame]);
        }
        const std::scoped_lock lock(mutex_);
        ranges_.push_back({std::move(run), begin, end, begin});
    }
    const std::scoped_lock lock(mutex_);
    while (parts_.size() < unfinished.header.size()) {
        parts_.push_back(unfinished.header[parts_.size()]);
    }
}

void GrowingTrack::announce(const TrackFacts& facts) {
    announce(facts, part_count(facts));
}

void GrowingTrack::announce(const TrackFacts& facts, std::size_t header_parts) {
    if (state_ == State::preparing) {
        info_.facts = facts;
        info_.header_parts = header_parts;
        state_ = State::ready;
    }
}

void GrowingTrack::finish(Track track) {
    std::vector<Bytes> parts = std::move(track.header);
    finish(std::make_shared<const Track>(std::move(track)), std::move(parts));
}

void GrowingTrack::finish(const std::shared_ptr<const Track>& whole, std::vector<Bytes> parts) {
    std::vector<PacketRange> ranges{{whole, 0, whole->packets.size()}};
    {
        const std::scoped_lock lock(mutex_);
        ranges_.swap(ranges);
        parts_.swap(parts);
        growing_ = false;
    }
    samples_ = whole->facts.samples;
    announce(whole->facts, parts_.size());
}

void GrowingTrack::abandon() {
    const std::scoped_lock lock(mutex_);
    growing_ = false;
    if (state_ == State::preparing) {
        state_ = State::failed;
    }
}

std::optional<PacketRange> GrowingTrack::packets_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::upper_bound(ranges_, frame, {}, &PacketRange::end);
    if (found != ranges_.end()) {
        return *found;
    }
    return growing_ && parts_.empty() ? std::nullopt : std::optional(PacketRange());
}

std::optional<Bytes> GrowingTrack::part(std::size_t number) const {
    if (number >= first_pcm_part && number < first_cues_part) {
        std::unique_lock lock(mutex_);
        if (growing_) {
            return std::nullopt;
        }
        const std::shared_ptr<const Track> whole = ranges_.empty() ? nullptr : ranges_.front().track;
        lock.unlock();
        return whole ? pcm_part(*whole, number) : Bytes();
    }
    if (number >= info_.header_parts) {
        return Bytes();
    }
    if (number == facts_part) {
        return write_facts(info_.facts);
    }
    const std::scoped_lock lock(mutex_);
    if (number < parts_.size()) {
        return parts_[number];
    }
    return growing_ ? std::nullopt : std::optional(Bytes());
}

Cue GrowingTrack::cue_at(FrameIndex) const {
    return {.title = info_.facts.title, .samples = info_.facts.samples, .credits = info_.facts.credits};
}

}  // namespace ghostnote
