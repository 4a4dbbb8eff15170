#include "server/session/sender.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "server/session/catalogue.hpp"
#include "server/session/rate_ladder.hpp"
#include "server/session/send_budget.hpp"
#include "server/source/lower_rates.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

// To a listener with a reserve, reports go this often while packets do, and answer its own at most this often.
constexpr auto report_interval = 500ms;
constexpr auto reply_interval = 100ms;

/// A frame of a broadcast that was on the air this long ago can still be in time, since listeners play it later.
constexpr FrameIndex broadcast_grace_frames = 5;

FrameIndex frames_in(const StreamInfo& info) {
    return info.broadcast ? sdp::endless_samples / frame_samples : info.facts.frames();
}

}  // namespace

sdp::Description describe_stream(const StreamInfo& info) {
    const auto& [facts, header_parts, checksum, broadcast] = info;
    return {.title = facts.title,
            .payload_type = opus_payload_type,
            .channels = facts.channels,
            .samples = broadcast ? std::nullopt : std::optional(facts.samples),
            .control = std::string(stream_control),
            .pre_skip = facts.pre_skip,
            .header_parts = header_parts,
            .checksum = checksum,
            .live = broadcast.has_value(),
            .credits = facts.credits};
}

Sender::Sender(std::shared_ptr<const StreamSource> source, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : source_(std::move(source)),
      origin_(origin),
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      end_frame_(frames_in(source_->info())),
      settings_(settings),
      next_frame_(std::clamp<FrameIndex>(settings.first_frame, 0, end_frame_)),
      meter_(start, wall_start),
      resends_(start, has_reserve()),
      resend_sequence_(origin.sequence),
      repair_sequence_(origin.sequence),
      bitrate_(source_->info().facts.bitrate),
      position_(next_frame_),
      position_time_(start) {
    settings_.first_frame = next_frame_;
    next_bye_ = due(end_frame_) + bye_interval;
    if (has_reserve()) {
        limit_ = earliest_useful(start) + std::min(settings_.reserve_frames, 2 * thin_reserve_frames);
        next_report_ = Instant::min();  // Ahead of the burst, so that its time is not that of a queue.
        adapt_bitrate(start);
    }
}

// From the listener

void Sender::receive(const rtcp::Compound& report, Instant now) {
    if (report.reference_time) {
        listener_ = report.ssrc;
        meter_.receive_stamp(*report.reference_time, now);
    }
    if (report.reception && report.reception->source == origin_.ssrc) {
        reception_ = report.reception;
        meter_.receive_echo(report.reception->echo, now);
    }
    if (has_reserve() && report.window && report.window->source == origin_.ssrc) {
        receive_window(*report.window, now);
    }
    if (settings_.budget != nullptr) {
        // A report on the stream before this one has its times on another clock.
        const bool is_ours = report.reception && report.reception->source == origin_.ssrc;
        settings_.budget->receive(is_ours ? report.arrivals : std::nullopt, now);
        adapt_bitrate(now);
    }
    if (settings_.retransmission && report.nack && report.nack->source == origin_.ssrc) {
        report.nack->for_each([&](rtp::SequenceNumber sequence) { request(sequence, now); });
    }
}

/// A listener that waits for packets which are not coming is told how far the stream has been sent.
void Sender::receive_window(const rtcp::Window& window, Instant now) {
    const auto frame_of = [this](rtp::Timestamp timestamp) {
        return next_frame_ + (timestamp - timestamp_of(next_frame_)) / frame_samples;
    };
    position_ = std::min(frame_of(window.position), end_frame_);
    position_time_ = now;
    const FrameIndex furthest = earliest_useful(now) + settings_.reserve_frames + thin_reserve_frames;
    limit_ = std::max(limit_, std::min(frame_of(window.limit), furthest));
    if (next_frame_ >= std::min(limit_, end_frame_) || now < next_try_) {
        next_report_ = std::min(next_report_, std::max<Instant>(now, last_report_ + reply_interval));
    }
}

void Sender::adapt_bitrate(Instant now) {
    const auto goodput = settings_.lower_rates != nullptr ? settings_.budget->goodput() : std::nullopt;
    if (!goodput) {
        return;
    }
    // Fullness is measured against at least 15 s, since a shorter reserve cannot ride out a slow spell.
    const auto full = static_cast<double>(std::max<FrameIndex>(settings_.reserve_frames, 15 * frames_per_second));
    const auto held = static_cast<double>(has_reserve() ? next_frame_ - earliest_useful(now) : 0);
    const int chosen = choose_bitrate({.full_bitrate = source_->info().facts.bitrate,
                                       .bitrate = bitrate_,
                                       .goodput = *goodput,
                                       .fullness = std::clamp(held / full, 0.0, 1.0)});
    if (std::exchange(bitrate_, chosen) != chosen) {
        lower_range_ = {};
    }
}

void Sender::request(rtp::SequenceNumber sequence, Instant now) {
    const FrameIndex sent = next_frame_ - settings_.first_frame;
    const FrameIndex age = (origin_.sequence + sent) - sequence;
    if (age < 1 || age > std::min(sent, max_resend_age_frames + settings_.reserve_frames)) {
        return;
    }
    if (has_reserve()) {
        resends_.request_once(next_frame_ - age, settings_.budget->round_trip().value_or(Seconds()), now);
    } else {
        resends_.request(next_frame_ - age, now);
    }
}

// What goes when

std::optional<Channel> Sender::poll(Instant now, Bytes& out) {
    if (const auto channel = copy_due_ || parity_due_ ? redundancy_packet(now, out) : std::nullopt) {
        return channel;
    }
    if (now >= next_report_) {
        next_report_ = never;
        return report(now, false, out);
    }
    const auto channel = has_reserve() ? poll_ahead(now, out) : poll_on_time(now, out);
    return channel ? channel : poll_bye(now, out);
}

std::optional<Channel> Sender::poll_on_time(Instant now, Bytes& out) {
    if (next_frame_ < end_frame_ && now >= due(next_frame_) && (range_.holds(next_frame_) || find_next_frame(now))) {
        const FrameIndex between = settings_.retransmission ? frames_between_replies : frames_between_reports;
        if ((next_frame_ - settings_.first_frame) % between == 0) {
            next_report_ = due(next_frame_);
        }
        return audio_packet(now, out);
    }
    return retransmission(now, out);
}

/// Until a listener has reported an arrival, its reports may be blocked, and so it is at least sent each frame on time.
std::optional<Channel> Sender::poll_ahead(Instant now, Bytes& out) {
    const bool has_budget = now >= settings_.budget->next_packet();
    if (const auto channel = has_budget ? retransmission(now, out) : std::nullopt) {
        return channel;
    }
    if (next_frame_ >= end_frame_) {
        return std::nullopt;
    }
    next_frame_ = std::max(next_frame_, std::min(earliest_useful(now), end_frame_ - 1));
    const bool is_owed = !settings_.budget->has_feedback() && now >= owed(next_frame_);
    if (!(is_owed || (has_budget && next_frame_ < limit_)) || now < next_try_ ||
        !(range_.holds(next_frame_) || find_next_frame(now))) {
        return std::nullopt;
    }
    // The last packets before a pause have none after them to show that they were lost.
    if (now >= last_report_ + report_interval || next_frame_ + 1 == std::min(limit_, end_frame_)) {
        next_report_ = now;
    }
    next_bye_ = now + bye_interval;
    return audio_packet(now, out);
}

std::optional<Channel> Sender::poll_bye(Instant now, Bytes& out) {
    if (next_frame_ < end_frame_ || byes_left_ == 0 || now < next_bye_) {
        return std::nullopt;
    }
    --byes_left_;
    next_bye_ = now + bye_interval;
    return report(now, true, out);
}

bool Sender::find_next_frame(Instant now) {
    auto found = source_->packets_at(next_frame_);
    if (!found) {
        next_try_ = now + frame_duration;
        return false;
    }
    if (!found->holds(next_frame_)) {
        end_frame_ = next_frame_;
        next_bye_ = now + bye_interval;
        return false;
    }
    range_ = std::move(*found);
    range_.begin = next_frame_;
    return true;
}

PacketRange Sender::range_of(FrameIndex frame) const {
    return range_.holds(frame) ? range_ : source_->packets_at(frame).value_or(PacketRange());
}

Instant Sender::deadline() const {
    if (copy_due_ || parity_due_) {
        return has_reserve() ? Instant::min() : due(next_frame_ - 1);
    }
    const Instant bye = next_frame_ >= end_frame_ && byes_left_ > 0 ? next_bye_ : never;
    if (has_reserve()) {
        return std::min({next_report_, bye, deadline_ahead()});
    }
    const Instant audio = next_frame_ < end_frame_ ? std::max(due(next_frame_), next_try_) : never;
    return std::min({next_report_, bye, resends_.deadline(), audio});
}

/// What the budget allows goes in turns, a whole number of frames from the start.
Instant Sender::deadline_ahead() const {
    const Instant budget = settings_.budget->next_packet();
    const Instant turn = budget == never ? never : next_turn(start_, budget);
    const Instant wanted = next_frame_ < limit_ ? turn : never;
    const Instant at_latest = settings_.budget->has_feedback() ? never : owed(next_frame_);
    return std::min(std::max(resends_.deadline(), turn),
                    next_frame_ < end_frame_ ? std::max(std::min(wanted, at_latest), next_try_) : never);
}

FrameIndex Sender::earliest_useful(Instant now) const {
    const auto& broadcast = source_->info().broadcast;
    return broadcast ? broadcast->frame_at(now) - broadcast_grace_frames : position_;
}

FrameIndex Sender::position(Instant now) const {
    return has_reserve() ? std::clamp<FrameIndex>(position_ + (now - position_time_) / frame_duration, 0, next_frame_)
                         : next_frame_;
}

/// A listener begins to play on the first burst, so the frames after that must keep its lead.
Instant Sender::owed(FrameIndex frame) const {
    constexpr auto lead = 400ms;
    return std::max<Instant>(due(frame) - lead, start_ + lead / 4);
}

Instant Sender::due(FrameIndex frame) const {
    return start_ + (frame - settings_.first_frame) * frame_duration;
}

void Sender::stop(Instant now) {
    end_frame_ = next_frame_;
    next_bye_ = now;
    byes_left_ = std::min(byes_left_, 1);
}

// The datagrams

rtp::Timestamp Sender::timestamp_of(FrameIndex frame) const {
    return origin_.timestamp + (frame - settings_.first_frame) * frame_samples;
}

rtp::Packet Sender::packet_of(FrameIndex frame, ByteView payload) {
    if (settings_.lower_rates != nullptr && bitrate_ < source_->info().facts.bitrate && !lower_range_.holds(frame)) {
        lower_range_ = settings_.lower_rates->packets_at(source_, bitrate_, frame).value_or(PacketRange());
    }
    const bool is_lower = settings_.lower_rates != nullptr && lower_range_.holds(frame);
    const FrameIndex count = frame - settings_.first_frame;
    return {.marker = count == 0,
            .payload_type = is_lower ? rtp::lower_rate_payload_type : opus_payload_type,
            .sequence = origin_.sequence + count,
            .timestamp = timestamp_of(frame),
            .ssrc = origin_.ssrc,
            .payload = is_lower ? lower_range_.packet(frame) : payload};
}

/// Without the frames from before this range, which the listener may not hold, or may hold in another encoding.
redundancy::Members Sender::parity_members(FrameIndex carrier) const {
    const FrameIndex sent = std::min<FrameIndex>(carrier - range_.begin, redundancy::reach_frames);
    const redundancy::Members members = range_.track->protection.parities[carrier - range_.offset];
    return static_cast<redundancy::Members>(members & ((1U << sent) - 1));
}

/// Redundancy is of no use to a listener that has time to ask again, and it repairs only the stream's own packets.
Channel Sender::audio_packet(Instant now, Bytes& out) {
    const FrameIndex frame = next_frame_++;
    const rtp::Packet packet = packet_of(frame, range_.packet(frame));
    if (const Protection& protection = range_.track->protection;
        settings_.redundancy && !protection.empty() && packet.payload_type == opus_payload_type && !is_ahead(now)) {
        const FrameIndex copied = frame - protection.copy_distance;
        copy_due_ = copied >= range_.begin && !protection.copies[copied - range_.offset].empty();
        parity_due_ = parity_members(frame) != 0;
    }
    const std::size_t start = out.size();
    rtp::write(packet, out);
    sent_.audio += packet.payload.size();
    return spend(packet.ssrc, packet.sequence, out.size() - start, now);
}

std::optional<Channel> Sender::redundancy_packet(Instant now, Bytes& out) {
    const FrameIndex carrier = next_frame_ - 1;
    if (settings_.budget != nullptr && !settings_.budget->has_spare(now)) {
        copy_due_ = parity_due_ = false;
        return std::nullopt;
    }
    if (std::exchange(copy_due_, false)) {
        const Protection& protection = range_.track->protection;
        const int distance = protection.copy_distance;
        return repair_packet({redundancy::Kind::copy, redundancy::member_at(distance),
                              protection.copies[carrier - distance - range_.offset]},
                             now, out);
    }
    parity_due_ = false;
    const redundancy::Members members = parity_members(carrier);
    parity_.clear();
    redundancy::for_each_member(members, carrier,
                                [this](FrameIndex frame) { redundancy::add_to_parity(range_.packet(frame), parity_); });
    return repair_packet({redundancy::Kind::parity, members, parity_}, now, out);
}

Channel Sender::repair_packet(const redundancy::Repair& repair, Instant now, Bytes& out) {
    const rtp::Packet packet{.payload_type = redundancy::payload_type,
                             .sequence = std::exchange(repair_sequence_, repair_sequence_ + 1),
                             .timestamp = timestamp_of(next_frame_ - 1),
                             .ssrc = redundancy::ssrc_for(origin_.ssrc)};
    const std::size_t start = out.size();
    rtp::write(packet, out);
    redundancy::write(repair, out);
    sent_.redundancy += out.size() - start - rtp::fixed_header_bytes;
    return spend(packet.ssrc, packet.sequence, out.size() - start, now);
}

/// Without a reserve a repeat cannot wait, so one that the budget has no room for is dropped.
std::optional<Channel> Sender::retransmission(Instant now, Bytes& out) {
    while (const auto frame = resends_.take(now)) {
        const bool is_worth_it = has_reserve() ? *frame >= earliest_useful(now)
                                               : settings_.budget == nullptr || settings_.budget->has_spare(now);
        if (const PacketRange range = is_worth_it ? range_of(*frame) : PacketRange(); range.holds(*frame)) {
            const rtp::SequenceNumber sequence = std::exchange(resend_sequence_, resend_sequence_ + 1);
            const std::size_t start = out.size();
            rtp::write_retransmission(packet_of(*frame, range.packet(*frame)), sequence, out);
            return spend(rtp::retransmission_ssrc(origin_.ssrc), sequence, out.size() - start, now);
        }
    }
    return std::nullopt;
}

Channel Sender::spend(rtp::Ssrc ssrc, rtp::SequenceNumber sequence, std::size_t bytes, Instant now) const {
    if (settings_.budget != nullptr) {
        settings_.budget->spend(ssrc, sequence, bytes, now);
    }
    return Channel::rtp;
}

Channel Sender::report(Instant now, bool bye, Bytes& out) {
    const auto elapsed = std::chrono::duration_cast<rtp::Samples>(now - start_);
    const rtcp::SenderReport report{.wall_time = meter_.stamp(now),
                                    .timestamp = origin_.timestamp + elapsed.count(),
                                    .packets = static_cast<std::uint32_t>(next_frame_ - settings_.first_frame),
                                    .payload_bytes = static_cast<std::uint32_t>(sent_.audio)};
    rtcp::Compound compound{.ssrc = origin_.ssrc, .sender_report = report, .cname = cname_, .bye = bye};
    if (listener_) {
        compound.reply = {*listener_, meter_.echo(now)};
    }
    const std::size_t start = out.size();
    rtcp::write(compound, out);
    last_report_ = now;
    if (settings_.budget != nullptr) {
        settings_.budget->spend_on_report(out.size() - start, now);
    }
    return Channel::rtcp;
}

std::uint64_t redundancy_bytes(const Track& track) {
    Sender sender(source_of(track), {}, {}, {}, {.redundancy = true});
    for (Bytes datagram; !track.protection.empty() && sender.deadline() != never; datagram.clear()) {
        sender.poll(sender.deadline(), datagram);
    }
    return sender.sent().redundancy;
}

}  // namespace ghostnote
