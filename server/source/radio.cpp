#include "server/source/radio.hpp"

#include <algorithm>
#include <condition_variable>
#include <random>
#include <utility>

#include "proto/header/header.hpp"
#include "proto/rtp/packet.hpp"
#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t max_probed_tracks = 16;
constexpr std::size_t playlist_block_samples = 4096;

std::vector<float> with_channels(std::span<const float> interleaved, int from, int to) {
    std::vector<float> changed(interleaved.size() / from * to);
    if (to == from) {
        std::ranges::copy(interleaved, changed.begin());
    } else {
        change_channels(interleaved, from, changed);
    }
    return changed;
}

/// Thrown through an analysis that has run out of time.
struct Overdue {};

/// Each section brings the codebook with it, and the bit rate must cover that too.
AnalysisSettings for_blocks(AnalysisSettings settings) {
    const std::size_t bytes = codebook_part_bytes(settings.codebook_entries);
    const auto bitrate = static_cast<int>(8 * bytes * frames_per_second / section_frames);
    settings.bitrate -= settings.plain ? 0 : bitrate;
    return settings;
}

/// Thrown through an analysis when the thread is told to stop.
struct Stopped {};

}  // namespace

Playlist::Playlist(Listing listing, Warn warn, std::function<void(Cue)> on_cue)
    : listing_(std::move(listing)), warn_(std::move(warn)), on_cue_(std::move(on_cue)), channels_(probe_channels()) {}

int Playlist::probe_channels() {
    const std::vector<ListedTrack>& tracks = listing_.tracks;
    if (const auto pipe = std::ranges::find_if(tracks, is_pipe); pipe != tracks.end()) {
        throw Error("{}: a pipe can be read only once, so the radio cannot play it", pipe->path.string());
    }
    const bool few = tracks.size() <= max_probed_tracks;
    int channels = 0;
    std::vector<std::string> skipped;
    for (std::size_t index = 0; index < tracks.size() && (few || channels == 0); ++index) {
        try {
            channels = std::max(channels, probe(tracks[index]).channels);
        } catch (const Error& error) {
            skipped.emplace_back(error.what());
            reported_[index] = true;
        }
    }
    report_skipped(skipped, channels > 0, warn_);
    return few ? channels : max_channels;
}

std::size_t Playlist::read(std::span<float> interleaved) {
    for (std::span<float> rest = interleaved; !rest.empty();) {
        if (given_ == ready_.size()) {
            ready_.clear();
            given_ = 0;
            make_more();
        }
        const std::size_t count = std::min(rest.size(), ready_.size() - given_);
        std::ranges::copy(std::span(ready_).subspan(given_, count), rest.begin());
        given_ += count;
        rest = rest.subspan(count);
    }
    return interleaved.size() / channels_;
}

void Playlist::make_more() {
    try {
        reader_ ? decode_block(*reader_) : open_next();
    } catch (const Error& error) {
        skip(error);
    }
}

void Playlist::open_next() {
    if (next_ == listing_.order.size()) {
        next_ = 0;
        if (position() - lap_start_ < frame_samples) {
            take(std::vector<float>(static_cast<std::size_t>(rate_) * channels_));
        }
        lap_start_ = position();
    }
    index_ = listing_.order[next_++];
    const ListedTrack& track = listing_.tracks[index_];
    reader_ = std::make_unique<AudioReader>(track.path, played_[index_] ? Warn() : warn_, ReadRate::original);
    played_[index_] = true;
    const Probe stated = probe(track, *reader_);
    change_rate(reader_->rate());
    on_cue_({stated.title, position(), stated.samples, stated.credits});
}

void Playlist::decode_block(AudioReader& reader) {
    std::vector<float> block(playlist_block_samples * reader.channels());
    const std::size_t samples = reader.read(block);
    take(with_channels(std::span(block).first(samples * reader.channels()), reader.channels(), channels_));
    if (samples < playlist_block_samples) {
        reader_.reset();
    }
}

void Playlist::change_rate(int rate) {
    if (rate == rate_) {
        return;
    }
    if (resampler_) {
        std::vector<float> rest;
        resampler_->finish(rest);
        ready_.insert(ready_.end(), rest.begin(), rest.end());
        resampler_.reset();
    }
    rate_start_ = position();
    taken_ = 0;
    rate_ = rate;
    if (rate != sample_rate) {
        resampler_.emplace(channels_, rate, sample_rate);
    }
}

void Playlist::take(std::span<const float> interleaved) {
    taken_ += std::ssize(interleaved) / channels_;
    std::vector<float> resampled;
    if (resampler_) {
        resampler_->process(interleaved, resampled);
        interleaved = resampled;
    }
    ready_.insert(ready_.end(), interleaved.begin(), interleaved.end());
}

void Playlist::skip(const Error& error) {
    reader_.reset();
    if (!reported_[index_]) {
        reported_[index_] = true;
        report_skipped({error.what()}, true, warn_);
    }
}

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
    auto range = block->track->packets_at(frame - block->offset);
    if (range) {
        range->begin = std::max(range->begin + block->offset, block->begin);
        range->end = std::min(range->end + block->offset, block->end);
        range->offset += block->offset;
    }
    return range;
}

std::optional<Bytes> Radio::part(std::size_t number) const {
    if (number == facts_part) {
        return write_facts(info_.facts);
    }
    if (number >= first_cues_part) {
        return cues_of(number - first_cues_part);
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

std::optional<Bytes> Radio::cues_of(std::size_t section) const {
    constexpr SampleIndex section_samples = SampleIndex{section_frames} * frame_samples;
    const std::scoped_lock lock(mutex_);
    // A block is listed only once its sound has been read, so by then all of its cues are known.
    if (blocks_.empty() || std::cmp_greater_equal(section, blocks_.back().end / section_frames)) {
        return std::nullopt;
    }
    const SampleIndex start = static_cast<SampleIndex>(section) * section_samples;
    if (start < blocks_.front().begin * frame_samples) {
        return Bytes();
    }
    const auto next = std::ranges::upper_bound(cues_, start, {}, &Cue::start);
    const auto end = std::ranges::lower_bound(cues_, start + section_samples, {}, &Cue::start);
    const auto first = next == cues_.begin() ? next : std::prev(next);
    return write_cues(std::vector(first, first + std::min<std::ptrdiff_t>(end - first, max_cues)));
}

Cue Radio::cue_at(FrameIndex frame) const {
    const std::scoped_lock lock(mutex_);
    const auto next = std::ranges::upper_bound(cues_, frame * frame_samples, {}, &Cue::start);
    return next == cues_.begin() ? Cue() : *std::prev(next);
}

RadioThread::RadioThread(Listing listing, AnalysisSettings settings, const Warn& warn,
                         std::function<void(std::exception_ptr)> on_failure)
    : on_failure_(std::move(on_failure)) {
    settings.threads = std::max(settings.threads, 1U);  // One is plenty, and leaves the other cores to the senders.
    // The first listener waits until the first block is encoded, or with redundancy until all of it is analysed.
    radio_ = std::make_shared<Radio>(std::move(listing), settings, warn, settings.expected_loss ? 2 : 6);
    std::future<void> on_air = on_air_.get_future();
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    on_air.get();
}

void RadioThread::run(const std::stop_token& stop) try {
    give_way(Urgency::awaited);
    while (true) {
        radio_->extend([&](FrameIndex complete) { return pace(complete, stop); });
    }
} catch (const Stopped&) {
    return;
} catch (const std::exception&) {
    const bool began = radio_->state() == StreamSource::State::ready;
    began ? on_failure_(std::current_exception()) : on_air_.set_exception(std::current_exception());
}

FrameIndex RadioThread::pace(FrameIndex complete, const std::stop_token& stop) {
    using Clock = std::chrono::steady_clock;
    const std::optional<Broadcast>& broadcast = radio_->info().broadcast;
    if (!broadcast && complete > 0) {
        radio_->go_on_air({Clock::now(), rtp::random_origin(std::random_device()())});
        on_air_.set_value();
    }
    if (!broadcast) {
        return 0;
    }
    std::mutex mutex;
    std::unique_lock lock(mutex);
    const Instant alarm = broadcast->start + (complete - Radio::ahead_frames) * frame_duration;
    std::condition_variable_any().wait_until(lock, stop, alarm, [] { return false; });
    return stop.stop_requested() ? throw Stopped() : broadcast->frame_at(Clock::now());
}

}  // namespace ghostnote
