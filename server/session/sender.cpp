#include "server/session/sender.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "proto/in_band/padding.hpp"
#include "proto/redundancy/erasure_code.hpp"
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
    const auto& [facts, header_parts, checksum, broadcast, in_band] = info;
    return {.title = facts.title,
            .payload_type = opus_payload_type,
            .channels = facts.channels,
            .samples = broadcast ? std::nullopt : std::optional(facts.samples),
            .control = std::string(stream_control),
            .pre_skip = facts.pre_skip,
            .header_parts = header_parts,
            .checksum = checksum,
            .live = broadcast.has_value(),
            .credits = facts.credits,
            .in_band = in_band};
}

Sender::Sender(std::shared_ptr<const StreamSource> source, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : source_(std::move(source)),
      follows_input_(source_->info().broadcast.value_or(Broadcast()).follows_input),
      origin_(origin),
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      end_frame_(frames_in(source_->info())),
      settings_(settings),
      next_frame_(std::clamp<FrameIndex>(settings.first_frame, 0, end_frame_)),
      meter_(start, wall_start),
      resends_(start, has_reserve()),
      resend_sequence_(origin.sequence),
      first_repairable_(next_frame_),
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
    if (const auto channel = has_repair_due() ? redundancy_packet(now, out) : std::nullopt) {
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
    constexpr FrameIndex most_late_for_group = frames_per_second / 2;
    if (settings_.to_group && next_frame_ < end_frame_ &&
        source_->frame_on_air(now) > next_frame_ + most_late_for_group) {
        next_frame_ = first_repairable_ = std::min(source_->frame_on_air(now), end_frame_);
    }
    const bool is_due = now >= (follows_input_ ? start_ : due(next_frame_));
    if (next_frame_ < end_frame_ && is_due && (range_.holds(next_frame_) || find_next_frame(now))) {
        const FrameIndex between = settings_.retransmission ? frames_between_replies : frames_between_reports;
        if ((next_frame_ - settings_.first_frame) % between == 0) {
            next_report_ = follows_input_ ? now : due(next_frame_);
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
        next_try_ = follows_input_ ? next_turn(start_, now + Instant::duration(1)) : now + frame_duration;
        return false;
    }
    if (!found->holds(next_frame_)) {
        end_frame_ = next_frame_;
        next_bye_ = now + bye_interval;
        return false;
    }
    range_ = std::move(*found);
    first_repairable_ = source_->info().broadcast ? first_repairable_ : next_frame_;
    return true;
}

PacketRange Sender::range_of(FrameIndex frame) const {
    return range_.holds(frame) ? range_ : source_->packets_at(frame).value_or(PacketRange());
}

Instant Sender::deadline() const {
    if (has_repair_due()) {
        return has_reserve() || follows_input_ ? Instant::min() : due(next_frame_ - 1);
    }
    const Instant bye = next_frame_ >= end_frame_ && byes_left_ > 0 ? next_bye_ : never;
    if (has_reserve()) {
        return std::min({next_report_, bye, deadline_ahead()});
    }
    const Instant audio =
        next_frame_ < end_frame_ ? std::max(follows_input_ ? start_ : due(next_frame_), next_try_) : never;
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

rtp::Packet Sender::packet_of(FrameIndex frame, const PacketRange& range) {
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
            .payload = is_lower ? lower_range_.packet(frame) : range.packet(frame)};
}

void Sender::add_padding(FrameIndex frame, const PacketRange& range, rtp::Packet& packet) {
    if (const PacketList& padding = range.track->padding; settings_.descriptions && padding.size() > 0) {
        ByteWriter(padding_).append(padding[frame - range.offset]);
    }
    if (!padding_.empty()) {
        padded_.clear();
        in_band::write_padded(packet.payload, padding_, padded_);
        packet.payload = padded_;
        padding_.clear();
    }
}

/// Redundancy is of no use to a listener that has time to ask again, and it repairs only the stream's own packets.
Channel Sender::audio_packet(Instant now, Bytes& out) {
    const FrameIndex frame = next_frame_++;
    rtp::Packet packet = packet_of(frame, range_);
    const std::size_t audio_bytes = packet.payload.size();
    if (settings_.redundancy) {
        plan_repairs(packet.payload_type == opus_payload_type && !is_ahead(now));
    }
    if (settings_.to_group) {
        const PacketList& descriptions = range_.track->padding;
        put_repairs_in_padding(audio_bytes +
                               (descriptions.size() > 0 ? descriptions[frame - range_.offset].size() : 0));
    }
    const std::size_t repair_bytes = padding_.size();
    add_padding(frame, range_, packet);
    const std::size_t start = out.size();
    rtp::write(packet, out);
    sent_ = sent_ + rtsp::SentBytes{audio_bytes, packet.payload.size() - audio_bytes - repair_bytes, repair_bytes};
    return spend(packet.ssrc, packet.sequence, out.size() - start, now);
}

/// Finds what the frame that has just been taken carries.
void Sender::plan_repairs(bool wanted) {
    const FrameIndex carrier = next_frame_ - 1;
    if (const Protection& protection = range_.track->protection; wanted && !protection.empty()) {
        const unsigned held = (1U << std::min<FrameIndex>(carrier - first_repairable_, redundancy::reach_frames)) - 1;
        const unsigned allowed = settings_.coded_parities ? held : held & ~unsigned{earlier_members_};
        parity_due_ = static_cast<redundancy::Members>(protection.parities[carrier - range_.offset] & allowed);

        const FrameIndex copied = carrier - protection.copy_distance;
        PacketRange range = copied >= first_repairable_ ? range_of(copied) : PacketRange();
        if (range.holds(copied) && !range.track->protection.empty() &&
            !range.track->protection.copies[copied - range.offset].empty()) {
            copy_due_ = std::move(range);
        }
    }
    earlier_members_ = static_cast<redundancy::Members>((earlier_members_ | parity_due_) << 1U);
}

/// The repair is valid until the next call. A parity is dropped if a broadcast has forgotten one of its members.
std::optional<redundancy::Repair> Sender::take_repair() {
    using redundancy::Kind;
    const FrameIndex carrier = next_frame_ - 1;
    if (const PacketRange range = std::exchange(copy_due_, {}); range.track) {
        const Protection& protection = range.track->protection;
        const ByteView copy = protection.copies[carrier - protection.copy_distance - range.offset];
        parity_.assign(copy.begin(), copy.end());
        return redundancy::Repair{Kind::copy, redundancy::member_at(protection.copy_distance), parity_};
    }
    PacketRange range;
    bool is_whole = parity_due_ != 0;
    const auto packet_at = [&](FrameIndex frame) {
        range = range.holds(frame) ? range : range_of(frame);
        is_whole = is_whole && range.holds(frame);
        return range.holds(frame) ? range.packet(frame) : ByteView();
    };
    const redundancy::Repair parity =
        redundancy::make_parity(settings_.coded_parities ? Kind::coded_parity : Kind::xor_parity,
                                std::exchange(parity_due_, 0), carrier, packet_at, parity_);
    return is_whole ? std::optional(parity) : std::nullopt;
}

/// A repair is left out if it would make the datagram too long to cross an ordinary link whole.
void Sender::put_repairs_in_padding(std::size_t payload_bytes) {
    constexpr std::size_t most_bytes = 1400;
    while (const auto repair = take_repair()) {
        if (payload_bytes + padding_.size() + repair->body.size() <= most_bytes) {
            padded_.clear();
            redundancy::write(*repair, padded_);
            in_band::append_extension({in_band::ExtensionId::audio_repair, padded_}, false, padding_);
        }
    }
}

std::optional<Channel> Sender::redundancy_packet(Instant now, Bytes& out) {
    if (settings_.budget != nullptr && !settings_.budget->has_spare(now)) {
        copy_due_ = {};
        parity_due_ = 0;
    }
    const auto repair = take_repair();
    if (!repair) {
        return std::nullopt;
    }
    const rtp::Packet packet{.payload_type = redundancy::payload_type,
                             .sequence = std::exchange(repair_sequence_, repair_sequence_ + 1),
                             .timestamp = timestamp_of(next_frame_ - 1),
                             .ssrc = redundancy::ssrc_for(origin_.ssrc)};
    const std::size_t start = out.size();
    rtp::write(packet, out);
    redundancy::write(*repair, out);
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
            rtp::Packet packet = packet_of(*frame, range);
            add_padding(*frame, range, packet);
            rtp::write_retransmission(packet, sequence, out);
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
    const rtp::Timestamp on_air =
        follows_input_ ? timestamp_of(source_->frame_on_air(now)) : origin_.timestamp + elapsed.count();
    const std::uint64_t payload_bytes = sent_.audio + sent_.header + (settings_.to_group ? sent_.redundancy : 0);
    const rtcp::SenderReport report{.wall_time = meter_.stamp(now),
                                    .timestamp = on_air,
                                    .packets = static_cast<std::uint32_t>(next_frame_ - settings_.first_frame),
                                    .payload_bytes = static_cast<std::uint32_t>(payload_bytes)};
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
    Sender sender(source_of(track), {}, {}, {}, {.redundancy = true, .coded_parities = true});
    for (Bytes datagram; !track.protection.empty() && sender.deadline() != never; datagram.clear()) {
        sender.poll(sender.deadline(), datagram);
    }
    return sender.sent().redundancy;
}

}  // namespace ghostnote
