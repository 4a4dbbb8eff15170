#include "client/receiver/feedback.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;
using Duration = Instant::duration;
using std::chrono::duration_cast;

constexpr int jitter_smoothing = 16;

constexpr std::size_t max_report_bytes = 256 + NackRequester::max_entry_bytes + ReceptionReporter::max_arrival_bytes;

// While a reserve is being filled, its reports pace the server. They go twice as often while it is thin.
constexpr std::chrono::milliseconds fetching_report_interval{100};
constexpr FrameIndex thin_frames = 2 * frames_per_second;

/// With no reserve, the server must hear this often in order to lower the bit rate in time.
constexpr std::chrono::milliseconds stepping_report_interval{200};

/// A listener has no randomness of its own, and is the only one in its session, so any SSRC but the sender's will do.
rtp::Ssrc listener_ssrc(rtp::Ssrc sender) {
    return rtp::Ssrc{~static_cast<std::uint32_t>(sender)};
}

/// A later packet shows that one is missing. The last frames of a track have none, so they go by the clock.
constexpr FrameIndex tail_frames = 10;
constexpr auto tail_patience = 60ms;

/// Stands in until the round trip has been measured.
constexpr Duration usual_round_trip = 30ms;

/// How much later than the earliest a packet can come and be no cause for alarm.
Duration usual_lateness(const NackRequester::Situation& situation) {
    return std::min(3 * situation.path.jitter(), situation.clock.target() / 3);
}

/// With time to spare, a request waits for its answer. As time runs out, requests overlap.
Duration retry_interval(Duration round_trip, Duration lateness, Duration time_left) {
    constexpr int tries_in_hand = 4;
    const Duration longest = round_trip + 2 * lateness + frame_duration / 2;
    const Duration shortest = std::max<Duration>(round_trip / 2, frame_duration);
    return std::max(std::min(time_left / tries_in_hand, longest), shortest);
}

}  // namespace

void ReceptionReporter::count(const rtp::Origin& origin, rtp::SequenceNumber sequence, std::optional<SampleIndex> time,
                              Instant now) {
    const Instant::duration transit = now - start_ - duration_cast<Instant::duration>(rtp::Samples(time.value_or(0)));
    if (counts_.received++ > 0 && time) {
        jitter_ += (std::chrono::abs(transit - transit_) - jitter_) / jitter_smoothing;
    }
    transit_ = transit;
    counts_.expected += std::max<std::int64_t>(sequence - (origin.sequence + counts_.expected) + 1, 0);
}

void ReceptionReporter::log_arrival(const rtp::Origin& origin, const rtp::Packet& packet, Instant now) {
    const std::uint32_t kind = static_cast<std::uint32_t>(packet.ssrc) - static_cast<std::uint32_t>(origin.ssrc);
    if (kind < logs_.size()) {
        logs_[kind].note(packet, now);
    }
}

bool ReceptionReporter::has_new_arrivals() const {
    return std::ranges::any_of(logs_, &ArrivalLog::has_news);
}

rtcp::ArrivalReport ReceptionReporter::arrivals(Instant now, Bytes& blocks) {
    blocks.clear();
    for (std::size_t kind = 0; kind < logs_.size(); ++kind) {
        logs_[kind].write_block(max_logged[kind], now, blocks);
    }
    return {blocks, {static_cast<std::uint32_t>(static_cast<std::uint64_t>(meter_.stamp(now)) >> 16U)}};
}

void ReceptionReporter::receive(const rtcp::Compound& compound, Instant now) {
    if (compound.sender_report) {
        meter_.receive_stamp(compound.sender_report->wall_time, now);
    }
    if (compound.reply && compound.reply->listener == listener_ssrc(compound.ssrc)) {
        meter_.receive_echo(compound.reply->echo, now);
    }
}

rtcp::Compound ReceptionReporter::report(const rtp::Origin& origin, Instant now) {
    next_report_ = now + (counts_.received > 0 ? interval : opening_interval);
    last_report_ = now;
    rtcp::Compound compound{
        .ssrc = listener_ssrc(origin.ssrc), .cname = "ghostnote-client", .reference_time = meter_.stamp(now)};
    if (counts_.received == 0) {
        return compound;
    }
    const std::int64_t expected = counts_.expected - reported_.expected;
    const std::int64_t lost = expected - (counts_.received - reported_.received);
    reported_ = counts_;
    compound.reception = {
        .source = origin.ssrc,
        .lost_in_256 = static_cast<std::uint8_t>(lost > 0 ? std::min<std::int64_t>(256 * lost / expected, 255) : 0),
        .lost = static_cast<std::int32_t>(counts_.expected - counts_.received),
        .highest_sequence = static_cast<std::uint32_t>(origin.sequence.value + counts_.expected - 1),
        .jitter_samples = static_cast<std::uint32_t>(duration_cast<rtp::Samples>(jitter_).count()),
        .echo = meter_.echo(now)};
    return compound;
}

NackRequester::NackRequester(FrameIndex buffer_frames) : asked_(buffer_frames) {
    entries_.reserve(max_entry_bytes);
}

template <typename Visit>
void NackRequester::for_each_missing(const Situation& situation, Visit visit) const {
    const Duration lateness = usual_lateness(situation);
    const FrameIndex first = std::max(situation.buffer.front(), situation.stream.first_frame);
    const FrameIndex end = std::min(situation.end, situation.buffer.front() + JitterBuffer::base_frames);
    const auto scan = [&](FrameIndex from, FrameIndex to, Duration patience) {
        for (FrameIndex frame = std::max(from, first); frame < std::min(to, end); ++frame) {
            if (!situation.buffer.is_exact(frame)) {
                const Asked& asked = asked_[frame % std::ssize(asked_)];
                visit(frame, asked.frame == frame ? asked.again : situation.clock.expected(frame) + patience);
            }
        }
    };
    scan(first, situation.known_sent, lateness);
    scan(std::max(situation.known_sent, situation.end - tail_frames), end, lateness + tail_patience);
}

ByteView NackRequester::collect(const Situation& situation, Instant now) {
    entries_.clear();
    situation.stream.has_reserve() ? collect_ahead(situation, now) : collect_on_time(situation, now);
    return entries_;
}

/// A hole is asked for once it is older than reordering can explain, and then once in each round trip.
void NackRequester::collect_ahead(const Situation& situation, Instant now) {
    const Duration round_trip =
        situation.path.round_trip().value_or(situation.stream.round_trip.value_or(usual_round_trip));
    const FrameIndex end = std::min(situation.known_sent, situation.buffer.front() + situation.buffer.capacity());
    for (FrameIndex frame = std::max(situation.buffer.whole_end(), situation.stream.first_frame);
         frame < end && entries_.size() < max_entry_bytes; ++frame) {
        if (situation.buffer.is_exact(frame)) {
            continue;
        }
        Asked& asked = asked_[frame % std::ssize(asked_)];
        if (asked.frame != frame) {
            asked = {frame, now + situation.path.reordering()};
        }
        if (now >= asked.again) {
            asked.again = now + round_trip + situation.path.reordering() + frame_duration;
            rtcp::add_request(situation.stream.sequence_of(frame), entries_);
        }
    }
}

void NackRequester::collect_on_time(const Situation& situation, Instant now) {
    const Duration round_trip = situation.path.round_trip().value_or(usual_round_trip);
    for_each_missing(situation, [&](FrameIndex frame, Instant time) {
        if (time > now) {
            return;
        }
        // A frame that is out of time is looked at again, in case the delay has grown.
        const Duration time_left = situation.clock.due(frame) - round_trip - now;
        asked_[frame % std::ssize(asked_)] = {frame,
                                              now + retry_interval(round_trip, usual_lateness(situation), time_left)};
        if (time_left >= Duration::zero()) {
            rtcp::add_request(situation.stream.sequence_of(frame), entries_);
        }
    });
}

Instant NackRequester::deadline(const Situation& situation) const {
    Instant soonest = never;
    for_each_missing(situation, [&](FrameIndex, Instant time) { soonest = std::min(soonest, time); });
    return soonest;
}

void NackRequester::clear() {
    std::ranges::fill(asked_, Asked{});
}

FeedbackSender::FeedbackSender(FrameIndex buffer_frames, Instant now) : reporter_(now), requester_(buffer_frames) {
    datagram_.reserve(max_report_bytes);
    arrival_blocks_.reserve(ReceptionReporter::max_arrival_bytes);
}

void FeedbackSender::restart(Instant now) {
    reporter_ = ReceptionReporter(now);
    requester_.clear();
}

std::optional<ByteView> FeedbackSender::take(const Situation& situation, Instant now) {
    const Stream& stream = situation.stream;
    const bool is_due = now >= regular_deadline(situation);
    if (stream.has_reserve() && !is_due) {
        return std::nullopt;
    }
    const ByteView requests = situation.may_request ? requester_.collect(for_requester(situation), now) : ByteView();
    if (requests.empty() && !is_due) {
        return std::nullopt;
    }
    rtcp::Compound compound = reporter_.report(stream.origin, now);
    if (!stream.is_bare()) {
        compound.frames = frame_counts(situation.stats);
    }
    if (!requests.empty()) {
        compound.nack = {stream.origin.ssrc, requests};
    }
    if (stream.granted.reports_arrivals) {
        compound.arrivals = reporter_.arrivals(now, arrival_blocks_);
    }
    if (stream.has_reserve()) {
        compound.window = {stream.origin.ssrc, stream.timestamp_of(situation.buffer.front()),
                           stream.timestamp_of(situation.window_end)};
    }
    datagram_.clear();
    rtcp::write(compound, datagram_);
    return datagram_;
}

Instant FeedbackSender::deadline(const Situation& situation) const {
    const bool is_urgent = situation.may_request && !situation.stream.has_reserve();
    return std::min(regular_deadline(situation), is_urgent ? requester_.deadline(for_requester(situation)) : never);
}

/// Between the bursts that fill a reserve there are no reports.
Instant FeedbackSender::regular_deadline(const Situation& situation) const {
    const Instant last = reporter_.last_report();
    if (!situation.stream.has_reserve()) {
        return std::min(reporter_.deadline(),
                        situation.stream.granted.lower_rates ? last + stepping_report_interval : never);
    }
    if (!situation.is_fetching && !reporter_.has_new_arrivals()) {
        return never;
    }
    const bool is_thin = situation.buffer.whole_end() - situation.buffer.front() < thin_frames;
    return last + fetching_report_interval / (is_thin ? 2 : 1);
}

NackRequester::Situation FeedbackSender::for_requester(const Situation& situation) const {
    return {situation.stream, situation.buffer, situation.clock, reporter_, situation.known_sent, situation.end};
}

}  // namespace ghostnote
