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
    for (FrameIndex begin = encoded_frames(); frames - begin >= (all_encoded ? 1 : run_frames); begin += run_frames) {
        const FrameIndex end = std::min(begin + run_frames, frames);
        auto run = std::make_shared<Track>();
        for (FrameIndex frame = begin; frame < end; ++frame) {
            run->packets.push_back(unfinished.packets[frame]);
        }
        const std::scoped_lock lock(mutex_);
        ranges_.push_back({std::move(run), begin, end, begin});
        early_runs_.erase(begin);
    }
    if (all_encoded) {
        close_wanted_runs();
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
        early_runs_.clear();
        shortened_facts_.reset();
        growing_ = false;
    }
    close_wanted_runs();
    samples_ = whole->facts.samples;
    if (state_ == State::preparing) {
        info_.in_band = whole->padding.size() > 0;
    }
    announce(whole->facts, parts_.size());
}

void GrowingTrack::abandon() {
    close_wanted_runs();
    const std::scoped_lock lock(mutex_);
    growing_ = false;
    if (state_ == State::preparing) {
        state_ = State::failed;
    }
}

std::optional<TrackFacts> GrowingTrack::shortened_facts() const {
    const std::scoped_lock lock(mutex_);
    return shortened_facts_;
}

std::optional<FrameIndex> GrowingTrack::wait_for_wanted_run() {
    std::unique_lock lock(mutex_);
    while (true) {
        run_wanted_.wait(lock,
                         [this] { return !takes_wanted_runs_ || !awaited_runs_.empty() || !upcoming_runs_.empty(); });
        if (!takes_wanted_runs_) {
            return std::nullopt;
        }
        std::deque<FrameIndex>& runs = awaited_runs_.empty() ? upcoming_runs_ : awaited_runs_;
        const FrameIndex begin = runs.front();
        runs.pop_front();
        if (is_worth_making(begin)) {
            early_runs_.try_emplace(begin);
            return begin;
        }
    }
}

void GrowingTrack::add_early_run(PacketRange run, std::optional<SampleIndex> sound_end) {
    const std::scoped_lock lock(mutex_);
    if (TrackFacts facts = shortened_facts_.value_or(info_.facts);
        growing_ && sound_end && *sound_end < facts.samples) {
        facts.samples = *sound_end;
        shortened_facts_ = std::move(facts);
    }
    if (growing_ && run.begin >= encoded_frames()) {
        early_runs_[run.begin] = std::move(run);
    }
}

void GrowingTrack::close_wanted_runs() {
    const std::scoped_lock lock(mutex_);
    takes_wanted_runs_ = false;
    run_wanted_.notify_all();
}

bool GrowingTrack::is_worth_making(FrameIndex begin) const {
    return begin >= encoded_frames() + imminent_runs * run_frames &&
           begin < (shortened_facts_ ? *shortened_facts_ : info_.facts).frames() && !early_runs_.contains(begin);
}

void GrowingTrack::note_wanted(FrameIndex begin) const {
    const auto is_new = [this](const std::deque<FrameIndex>& runs, FrameIndex run) {
        return is_worth_making(run) && std::ranges::find(runs, run) == runs.end();
    };
    if (awaited_runs_.size() < max_wanted_runs && is_new(awaited_runs_, begin)) {
        awaited_runs_.push_back(begin);
        run_wanted_.notify_one();
    }
    for (FrameIndex run = begin + run_frames; run <= begin + runs_ahead * run_frames; run += run_frames) {
        if (is_new(upcoming_runs_, run)) {
            upcoming_runs_.push_back(run);
            run_wanted_.notify_one();
        }
    }
    while (upcoming_runs_.size() > max_wanted_runs) {
        upcoming_runs_.pop_front();  // The oldest are the likeliest to be those of a listener who has moved on.
    }
}

std::optional<PacketRange> GrowingTrack::packets_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto found = std::ranges::upper_bound(ranges_, frame, {}, &PacketRange::end);
    if (found != ranges_.end()) {
        return *found;
    }
    if (!growing_ || !parts_.empty() || (shortened_facts_ && frame >= shortened_facts_->frames())) {
        return PacketRange();
    }
    const FrameIndex begin = frame - frame % run_frames;
    if (state_ == State::ready && frame >= encoded_frames() + imminent_runs * run_frames &&
        frame < info_.facts.frames()) {
        note_wanted(begin);
    }
    const auto early = early_runs_.find(begin);
    return early != early_runs_.end() && early->second.holds(frame) ? std::optional(early->second) : std::nullopt;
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
