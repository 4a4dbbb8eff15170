#include "server/source/radio.hpp"

#include <algorithm>
#include <utility>

#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

/// Thrown through an analysis that has run out of time.
struct Overdue {};

/// Each section brings the codebook with it, and the bit rate must cover that too.
AnalysisSettings for_blocks(AnalysisSettings settings) {
    const std::size_t bytes = codebook_part_bytes(settings.codebook_entries);
    const auto bitrate = static_cast<int>(8 * bytes * frames_per_second / section_frames);
    settings.bitrate -= settings.plain ? 0 : bitrate;
    return settings;
}

}  // namespace

Radio::Radio(Listing listing, const AnalysisSettings& settings, const Warn& warn, int first_sections)
    : settings_(for_blocks(settings)),
      playlist_(std::move(listing), warn,
                [this](Cue cue) {
                    const std::scoped_lock lock(mutex_);
                    cues_.push_back(std::move(cue));
                }),
      sound_{.channels = playlist_.channels()},
      next_block_frames_(first_sections * section_frames) {
    settings_.without_redundancy = [warn, told = false](std::string_view cause) mutable {
        if (!std::exchange(told, true)) {
            warn(fmt::format("{}; the radio has no redundancy while that lasts", cause));
        }
    };
}

void Radio::go_on_air(const Broadcast& broadcast) {
    info_ = {.facts = blocks_.front().track->info().facts,
             .header_parts = settings_.plain ? 1 : first_section_part + 1,
             .broadcast = broadcast};
    info_.facts.samples = max_track_samples;
}

void Radio::extend(const Pace& pace) {
    // Redundancy is planned for a whole block at once, and so must be begun earlier.
    const FrameIndex head_start = settings_.expected_loss ? std::min(next_block_frames_, end_) / 2 : 0;
    const Block block = add_block(pace(end_ - head_start));
    try {
        fill(block, pace);
    } catch (const Overdue&) {
        block.track->abandon();
    }
}

/// Reads the block's sound, and forgets what is long past.
Radio::Block Radio::add_block(FrameIndex now) {
    const auto values = [this](FrameIndex frames) { return frames * frame_samples * sound_.channels; };
    Block block{end_, end_ + next_block_frames_, std::max<FrameIndex>(end_ - lead_in_frames, 0),
                std::make_shared<GrowingTrack>()};
    end_ = block.end;
    next_block_frames_ = std::min(2 * next_block_frames_, max_block_frames);

    std::vector<float>& sound = sound_.interleaved;
    const std::int64_t kept = std::min(std::ssize(sound), values(block.begin - block.offset + lead_out_frames));
    sound.erase(sound.begin(), sound.end() - kept);
    sound.resize(values(block.end - block.offset + lead_out_frames));
    playlist_.read(std::span(sound).subspan(kept));

    const std::scoped_lock lock(mutex_);
    blocks_.push_back(block);
    while (blocks_.size() > 1 && blocks_.front().end < now - kept_frames) {
        blocks_.pop_front();
    }
    while (cues_.size() > 1 && cues_[1].start < blocks_.front().begin * frame_samples) {
        cues_.pop_front();
    }
    return block;
}

void Radio::fill(const Block& block, const Pace& pace) {
    const auto peek = [&](const Track& unfinished) {
        TrackFacts facts = unfinished.facts;
        facts.samples = static_cast<SampleIndex>(sound_.samples());
        block.track->follow(unfinished);
        block.track->announce(facts);
        const FrameIndex described = settings_.expected_loss ? 0 : std::ssize(unfinished.damage);
        const FrameIndex on_air = pace(std::min(block.offset + described, block.end));
        if (on_air > block.end - section_frames && !unfinished.header.empty()) {
            throw Overdue();
        }
    };
    MemorySource source(sound_);
    settings_.first_section = static_cast<std::uint32_t>(block.offset / section_frames);
    block.track->finish(analyse(source, "Radio", settings_, {}, peek));
}

std::optional<Radio::Block> Radio::block_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto block = std::ranges::upper_bound(blocks_, frame, {}, &Block::end);
    if (block == blocks_.end() || block->track->state() != State::ready) {
        return std::nullopt;
    }
    return frame >= block->begin ? *block : Block();
}

std::optional<PacketRange> Radio::packets_at(FrameIndex frame) const {
    const auto block = block_at(frame);
    if (!block || !block->track) {
        return block ? std::optional(PacketRange()) : std::nullopt;
    }
    auto reel = block->track->packets_at(frame - block->offset);
    if (reel) {
        reel->begin = std::max(reel->begin + block->offset, block->begin);
        reel->end = std::min(reel->end + block->offset, block->end);
        reel->offset += block->offset;
    }
    return reel;
}

std::optional<Bytes> Radio::part(std::size_t number) const {
    if (number == facts_part) {
        return write_facts(info_.facts);
    }
    if (settings_.plain || number >= first_pcm_part) {
        return Bytes();
    }
    if (number == codebook_part) {
        return write_codebook({});
    }
    const auto frame = static_cast<FrameIndex>(number - first_section_part) * section_frames;
    const auto block = block_at(frame);
    if (!block || !block->track) {
        return block ? std::optional(Bytes()) : std::nullopt;
    }
    auto section = block->track->part(part_of(frame - block->offset));
    if (!section || section->empty()) {
        return section;
    }
    return write_live_section(block->track->part(codebook_part).value_or(Bytes()), *section);
}

Cue Radio::cue_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto next = std::ranges::upper_bound(cues_, frame * frame_samples, {}, &Cue::start);
    return next == cues_.begin() ? Cue() : *std::prev(next);
}

}  // namespace ghostnote
