#include "client/receiver/reporter.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using std::chrono::duration_cast;

constexpr int jitter_smoothing = 16;

/// A listener has no randomness of its own, and is the only one in its session, so any SSRC but the sender's will do.
rtp::Ssrc listener_ssrc(rtp::Ssrc sender) {
    return rtp::Ssrc{~static_cast<std::uint32_t>(sender)};
}

}  // namespace

void Reporter::count(const rtp::Origin& origin, rtp::SequenceNumber sequence, SampleIndex time, Instant now) {
    const Instant::duration transit = now - start_ - duration_cast<Instant::duration>(rtp::Samples(time));
    if (counts_.received++ > 0) {
        jitter_ += (std::chrono::abs(transit - transit_) - jitter_) / jitter_smoothing;
    }
    transit_ = transit;
    counts_.expected += std::max<std::int64_t>(sequence - (origin.sequence + counts_.expected) + 1, 0);
}

void Reporter::receive(const rtcp::Compound& compound, Instant now) {
    if (compound.sender_report) {
        meter_.receive_stamp(compound.sender_report->wall_time, now);
    }
    if (compound.reply && compound.reply->listener == listener_ssrc(compound.ssrc)) {
        meter_.receive_echo(compound.reply->echo, now);
    }
}

rtcp::Compound Reporter::report(const rtp::Origin& origin, Instant now) {
    next_report_ = now + (counts_.received > 0 ? interval : opening_interval);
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

}  // namespace ghostnote
