#include "client/receiver/source_tracker.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace ghostnote {
namespace {

/// A greater step is a jump in the sequence numbers, and not a loss: MAX_DROPOUT of RFC 3550.
constexpr std::int64_t max_dropout_packets = 3000;

/// Where the timestamps jump too, only a step that is this small is taken for a loss.
constexpr std::int64_t max_lost_at_jump_packets = 16;

/// A packet that is further behind the newest than this has not merely been overtaken.
constexpr SampleIndex max_misorder_samples = 2 * sample_rate;

constexpr SampleIndex max_opus_packet_samples = 2 * max_piece_samples;

/// Enough for `long_patience` of two senders, at the shortest packets or at the highest bit rate.
constexpr std::size_t max_held_packets = 1024;
constexpr std::size_t max_held_bytes = 160'000;

/// A held packet that is older than this begins no run.
constexpr std::chrono::seconds max_held_time{3};

/// A sender's clock may be slower than ours by one part in this.
constexpr int slowest_clock_ratio = 100;

Instant::duration time_of_samples(SampleIndex samples) {
    return std::chrono::duration_cast<Instant::duration>(rtp::Samples(samples));
}

/// Some senders' timestamps are uneven: by a few samples, or by the encoder's delay after the first packet. So a
/// distance that is not close to a length which Opus can have is rounded to whole pieces.
SampleIndex round_distance(SampleIndex samples, int piece_samples) {
    constexpr SampleIndex tolerance_samples = 8;
    const auto nearest = [samples](SampleIndex step) {
        return (std::max<SampleIndex>(samples, 0) + step / 2) / step * step;
    };
    const SampleIndex fine = nearest(min_piece_samples);
    return std::abs(samples - fine) <= tolerance_samples ? fine : nearest(piece_samples);
}

SampleIndex next_frame_start(SampleIndex time) {
    return (time + frame_samples - 1) / frame_samples * frame_samples;
}

}  // namespace

SourceTracker::SourceTracker(Instant::duration max_age)
    : max_age_(std::min<Instant::duration>(max_age, max_held_time)) {
    held_.reserve(max_held_packets);
    held_payloads_.reserve(max_held_bytes);
}

void SourceTracker::restart(FrameIndex frame) {
    newest_.reset();
    end_ = frame * frame_samples;
    seen_ = {};
}

void SourceTracker::restart(FrameIndex frame, const rtp::Origin& origin, Instant now) {
    restart(frame);
    newest_ = {{origin.ssrc, origin.sequence + -1, origin.timestamp}, {0, frame_samples}, end_, now, now};
}

void SourceTracker::add(const rtp::Packet& packet, PacketShape shape, FrameIndex front, Instant now, Stats& stats) {
    Arrival arrival{packet, shape, now};
    const SampleIndex old_end = end_;
    // Numbers that have jumped a little way back soon fit the source again, but the run is still the one that is held.
    const std::int64_t steps = newest_ ? packet.sequence - newest_->numbers.sequence : 0;
    const bool joins_held = steps > 0 && follows_held_jump(packet);
    placed_ = joins_held ? std::nullopt : place(arrival);
    if (placed_) {
        if (end_ > old_end) {
            drop_held(stats);
        }
        return;
    }
    hold(arrival, stats);
    if (const auto first =
            (joins_held && steps == 1) || has_lost_source(packet.ssrc, now) ? find_start_of_run() : std::nullopt) {
        placed_ = begin_run(held_[*first], front);
        held_.erase(held_.begin() + static_cast<std::ptrdiff_t>(*first));
        next_released_ = 0;
    }
}

std::optional<SourceTracker::Placed> SourceTracker::take(Stats& stats) {
    while (!placed_ && next_released_) {
        if (*next_released_ == held_.size()) {
            next_released_.reset();
            held_.clear();
            held_payloads_.clear();
        } else {
            placed_ = place(held_[(*next_released_)++]);
            stats.ignored += placed_ ? 0 : 1;
        }
    }
    return std::exchange(placed_, std::nullopt);
}

// Packets of the source

std::optional<SourceTracker::Placed> SourceTracker::place(Arrival& arrival) {
    const rtp::Packet& packet = arrival.packet;
    if (!newest_ || packet.ssrc != newest_->numbers.ssrc) {
        return std::nullopt;
    }
    const std::int64_t steps = packet.sequence - newest_->numbers.sequence;
    const SampleIndex offset = packet.timestamp - newest_->numbers.timestamp;
    const auto placed = steps > 0 ? place_newer(arrival, steps, offset) : place_older(arrival, steps, offset);
    if (placed) {
        seen_[packet.sequence.value % seen_.size()] = packet.sequence;
    }
    return placed;
}

/// The very next packet needs no probation: if its timestamp has jumped, it follows on directly.
std::optional<SourceTracker::Placed> SourceTracker::place_newer(const Arrival& arrival, std::int64_t steps,
                                                                SampleIndex offset) {
    const Newest& last = *newest_;
    const std::int64_t missing = steps - 1;
    const auto due_after = [&](SampleIndex samples) {
        return last.due + time_of_samples(samples + samples / slowest_clock_ratio);
    };
    const bool has_jumped = offset < 0 || due_after(offset) > arrival.time + max_lead;
    if (missing > 0 && (has_jumped || steps > max_dropout_packets)) {
        return std::nullopt;
    }
    const int piece_samples = std::min(last.shape.piece_samples, arrival.shape.piece_samples);
    const SampleIndex gap = has_jumped ? 0 : round_distance(offset - last.shape.samples, piece_samples);

    // The missing packets may have had any length. But a source that makes pauses is more likely to have made another.
    const bool has_paused = gap > missing * max_opus_packet_samples;
    makes_pauses_ = makes_pauses_ || has_paused;
    const SampleIndex lost =
        makes_pauses_ ? std::min(gap, missing * std::max(last.shape.samples, arrival.shape.samples)) : gap;

    // The marker is set on the first packet after a pause (RFC 3551, section 4.1), so then the loss came before that.
    const rtp::Packet& packet = arrival.packet;
    const SampleIndex pause_from = end_ + (packet.marker ? lost : 0);
    const Placed placed{packet, arrival.time, end_ + gap, pause_from, pause_from + gap - lost};
    const Instant due = std::min(arrival.time, due_after(placed.time - last.time));
    newest_ = {{packet.ssrc, packet.sequence, packet.timestamp}, arrival.shape, placed.time, arrival.time, due};
    end_ = placed.time + arrival.shape.samples;
    return placed;
}

/// What looks like a duplicate goes on probation, since a sender that has restarted may use its numbers again.
std::optional<SourceTracker::Placed> SourceTracker::place_older(Arrival& arrival, std::int64_t steps,
                                                                SampleIndex offset) {
    const rtp::Packet& packet = arrival.packet;
    if (offset > 0 || offset < -max_misorder_samples) {
        return std::nullopt;
    }
    arrival.is_duplicate = seen_[packet.sequence.value % seen_.size()] == packet.sequence;
    const SampleIndex distance =
        round_distance(-offset, std::min(newest_->shape.piece_samples, arrival.shape.piece_samples));
    if (arrival.is_duplicate || steps == 0 || distance < -steps * min_piece_samples || distance > newest_->time) {
        return std::nullopt;
    }
    return Placed{packet, arrival.time, newest_->time - distance};
}

// Probation

void SourceTracker::hold(Arrival arrival, Stats& stats) {
    const ByteView payload = arrival.packet.payload;
    if (held_.size() == max_held_packets || held_payloads_.size() + payload.size() > max_held_bytes) {
        drop_held(stats);
    }
    ByteWriter(held_payloads_).append(payload);
    arrival.packet.payload = ByteView(held_payloads_).last(payload.size());
    held_.push_back(arrival);
}

void SourceTracker::drop_held(Stats& stats) {
    for (const Arrival& arrival : held_) {
        ++(arrival.is_duplicate ? stats.duplicates : stats.ignored);
        note_rival(arrival.packet.ssrc);
    }
    held_.clear();
    held_payloads_.clear();
}

void SourceTracker::note_rival(rtp::Ssrc ssrc) {
    if (std::ranges::find(rivals_, std::optional(ssrc)) == rivals_.end()) {
        rivals_[next_rival_++ % rivals_.size()] = ssrc;
    }
}

bool SourceTracker::has_lost_source(rtp::Ssrc next, Instant now) const {
    if (!newest_) {
        return true;
    }
    const bool is_rival = std::ranges::find(rivals_, std::optional(next)) != rivals_.end();
    const bool is_doubtful = next != newest_->numbers.ssrc && (is_rival || makes_pauses_);
    return now >= newest_->arrival + time_of_samples(newest_->shape.samples) + (is_doubtful ? long_patience : patience);
}

/// Whether a packet comes directly after the last that was held, which has the source's SSRC but not its numbers.
bool SourceTracker::follows_held_jump(const rtp::Packet& packet) const {
    if (!newest_ || held_.empty() || packet.ssrc != newest_->numbers.ssrc) {
        return false;
    }
    const Arrival& held = held_.back();
    const rtp::Origin numbers{held.packet.ssrc, held.packet.sequence, held.packet.timestamp};
    return numbers.ssrc == packet.ssrc && numbers != newest_->numbers && packet.sequence - numbers.sequence == 1 &&
           packet.timestamp - numbers.timestamp == held.shape.samples;
}

/// The earliest of the held packets that the last of them could follow.
std::optional<std::size_t> SourceTracker::find_start_of_run() const {
    const Arrival& last = held_.back();
    std::optional<std::size_t> start;
    std::int64_t most_steps = 0;
    for (std::size_t index = 0; index < held_.size(); ++index) {
        const Arrival& first = held_[index];
        const std::int64_t steps = last.packet.sequence - first.packet.sequence;
        const SampleIndex offset = last.packet.timestamp - first.packet.timestamp;
        const Instant::duration age = last.time - first.time;
        const bool agrees = first.packet.ssrc == last.packet.ssrc && steps <= max_dropout_packets && offset >= 0 &&
                            time_of_samples(offset) <= age + long_patience;
        if (agrees && steps > most_steps && age <= max_age_ + time_of_samples(first.shape.samples)) {
            start = index;
            most_steps = steps;
        }
    }
    return start;
}

/// A run goes on from the end of the last. That of a new source, or after a gap, begins with a frame.
SourceTracker::Placed SourceTracker::begin_run(const Arrival& first, FrameIndex front) {
    const rtp::Packet& packet = first.packet;
    const bool is_same_source = newest_ && packet.ssrc == newest_->numbers.ssrc;
    SampleIndex lost = 0;
    if (is_same_source) {
        const std::int64_t missing = packet.sequence - newest_->numbers.sequence - 1;
        lost = missing > 0 && missing <= max_lost_at_jump_packets ? missing * first.shape.samples : 0;
    } else if (newest_) {
        note_rival(newest_->numbers.ssrc);
    }
    const SampleIndex time = std::max(is_same_source ? end_ + lost : next_frame_start(end_), front * frame_samples);
    const Placed placed{packet, first.time, time, end_ + lost, time, true};
    newest_ = {{packet.ssrc, packet.sequence, packet.timestamp}, first.shape, time, first.time, first.time};
    end_ = time + first.shape.samples;
    makes_pauses_ = makes_pauses_ && is_same_source;
    seen_ = {};
    seen_[packet.sequence.value % seen_.size()] = packet.sequence;
    return placed;
}

}  // namespace ghostnote
