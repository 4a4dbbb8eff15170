#include "server/session/send_budget.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t udp_header_bytes = 28;
constexpr std::size_t tcp_header_bytes = 52;

/// The budget of this much time can be saved up: a little more than passes between a server's turns.
constexpr auto max_saved = 30ms;
constexpr auto first_burst = 130ms;

/// Until the path has been measured, it starts as TCP does: it sends this much of the stream, and then twice what
/// arrives.
constexpr Seconds first_flight = 400ms;

/// Audio that is sent on time whatever the budget runs up no more debt than this.
constexpr auto max_debt = 200ms;

/// What may be in flight is the budget of a round trip and of this, which covers a few reports that are lost.
constexpr Seconds report_slack = 250ms;
constexpr Seconds assumed_round_trip = 300ms;
constexpr Seconds longest_round_trip = 2s;

/// The header takes at most one part in this many, in pieces that are worth their TCP header.
constexpr int header_share = 8;
constexpr std::size_t least_header_piece = 200;

/// A piece that is lost is sent again together with all that has come after it, so pieces wait for a calm path. They
/// wait no longer than this each.
constexpr auto header_patience = 1s;

}  // namespace

void SendBudget::begin_stream(Instant now) {
    meter_ = {};
    began_ = header_paid_until_ = now;
    paid_until_ = now - first_burst;
}

void SendBudget::spend(rtp::Ssrc source, rtp::SequenceNumber sequence, std::size_t bytes, Instant now) {
    meter_.sent(source, sequence, bytes + udp_header_bytes, now);
    pay(bytes + udp_header_bytes, now);
    last_packet_ = now;
    heard_since_packet_ = false;
}

void SendBudget::spend_on_report(std::size_t bytes, Instant now) {
    meter_.sent_unreported(bytes + udp_header_bytes);
    pay(bytes + udp_header_bytes, now);
}

void SendBudget::spend_on_connection(std::size_t bytes, Instant now) {
    meter_.sent_unreported(bytes + tcp_header_bytes);
    pay(bytes + tcp_header_bytes, now);
    header_paid_until_ = now + header_share * time_for(bytes + tcp_header_bytes);
}

void SendBudget::pay(std::size_t bytes, Instant now) {
    const Instant oldest = now < began_ + max_saved ? Instant::min() : now - max_saved;
    paid_until_ = std::min<Instant>(std::max(paid_until_, oldest) + time_for(bytes), now + max_debt);
}

void SendBudget::receive(const std::optional<rtcp::ArrivalReport>& arrivals, Instant now) {
    heard_since_packet_ = true;
    if (const auto round = arrivals ? meter_.receive(*arrivals, now) : std::nullopt) {
        control_.update(*round, now);
        is_measured_ = true;
    }
    has_feedback_ = has_feedback_ || meter_.round_trip();
}

Instant SendBudget::next_packet() const {
    const Seconds round_trip = std::min(meter_.round_trip().value_or(assumed_round_trip), longest_round_trip);
    const Seconds flight = round_trip + report_slack + meter_.reordering();
    const double first_bytes = stream_rate_ * first_flight.count() + 2 * static_cast<double>(meter_.arrived_bytes());
    if (static_cast<double>(meter_.in_flight()) < control_.rate() * flight.count() &&
        (is_measured_ || static_cast<double>(meter_.sent_bytes()) < first_bytes)) {
        return paid_until_;
    }
    return heard_since_packet_ ? last_packet_ + std::chrono::ceil<Instant::duration>(flight) : never;
}

std::size_t SendBudget::header_allowance(std::size_t waiting, Instant now) const {
    const double in_a_turn = control_.rate() * Seconds(frame_duration).count() / header_share;
    const std::size_t piece = std::max(least_header_piece, static_cast<std::size_t>(in_a_turn));
    const bool is_due = now >= header_paid_until_ + (control_.is_calm() ? 0s : header_patience);
    return is_due ? std::min(waiting, piece) : 0;
}

Instant::duration SendBudget::time_for(std::size_t bytes) const {
    return std::chrono::round<Instant::duration>(Seconds(static_cast<double>(bytes) / control_.rate()));
}

}  // namespace ghostnote
