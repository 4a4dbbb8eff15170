#include "server/session/sender.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "server/session/catalogue.hpp"

namespace ghostnote {
namespace {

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

void ResendQueue::request(FrameIndex frame, Instant now) {
    spent_until_ = std::max<Instant>(spent_until_, now - max_saved * frame_duration);
    if (spent_until_ + frame_duration > now || frames_.size() >= max_saved || std::ranges::count(frames_, frame) > 0) {
        return;
    }
    spent_until_ += frame_duration;
    asked_ = frames_.empty() ? now : asked_;
    frames_.push_back(frame);
}

std::optional<FrameIndex> ResendQueue::take() {
    if (frames_.empty()) {
        return std::nullopt;
    }
    const FrameIndex frame = frames_.front();
    frames_.erase(frames_.begin());
    return frame;
}

Sender::Sender(std::shared_ptr<const StreamSource> source, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : source_(std::move(source)),
      origin_(origin),
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      end_frame_(frames_in(source_->info())),
      settings_{std::clamp<FrameIndex>(settings.first_frame, 0, end_frame_), settings.retransmission,
                settings.redundancy},
      next_frame_(settings_.first_frame),
      next_bye_(due(end_frame_) + bye_interval),
      meter_(start, wall_start),
      resends_(start),
      resend_sequence_(origin.sequence),
      repair_sequence_(origin.sequence) {}

void Sender::receive(const rtcp::Compound& report, Instant now) {
    if (report.reference_time) {
        listener_ = report.ssrc;
        meter_.receive_stamp(*report.reference_time, now);
    }
    if (report.reception && report.reception->source == origin_.ssrc) {
        reception_ = report.reception;
        meter_.receive_echo(report.reception->echo, now);
    }
    if (settings_.retransmission && report.nack && report.nack->source == origin_.ssrc) {
        report.nack->for_each([&](rtp::SequenceNumber sequence) { request(sequence, now); });
    }
}

void Sender::request(rtp::SequenceNumber sequence, Instant now) {
    const FrameIndex sent = next_frame_ - settings_.first_frame;
    const FrameIndex age = (origin_.sequence + sent) - sequence;
    if (age >= 1 && age <= std::min(sent, max_resend_age_frames)) {
        resends_.request(next_frame_ - age, now);
    }
}

std::optional<Channel> Sender::poll(Instant now, Bytes& out) {
    if (std::exchange(copy_due_, false)) {
        return copy_packet(out);
    }
    if (std::exchange(parity_due_, false)) {
        return parity_packet(out);
    }
    if (now >= next_report_) {
        next_report_ = never;
        return report(now, false, out);
    }
    if (next_frame_ < end_frame_ && now >= due(next_frame_) && (range_.holds(next_frame_) || find_next_frame(now))) {
        return audio_packet(out);
    }
    while (const auto frame = resends_.take()) {
        if (const PacketRange range = range_of(*frame); range.holds(*frame)) {
            return retransmission(packet_of(*frame, range.packet(*frame)), out);
        }
    }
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
        return due(next_frame_ - 1);
    }
    const Instant bye = byes_left_ > 0 ? next_bye_ : never;
    const Instant audio = std::max(due(next_frame_), next_try_);
    return std::min({next_report_, resends_.deadline(), next_frame_ < end_frame_ ? audio : bye});
}

Instant Sender::due(FrameIndex frame) const {
    return start_ + (frame - settings_.first_frame) * frame_duration;
}

void Sender::stop(Instant now) {
    end_frame_ = next_frame_;
    next_bye_ = now;
    byes_left_ = std::min(byes_left_, 1);
}

rtp::Packet Sender::packet_of(FrameIndex frame, ByteView payload) const {
    const FrameIndex count = frame - settings_.first_frame;
    return {.marker = count == 0,
            .payload_type = opus_payload_type,
            .sequence = origin_.sequence + count,
            .timestamp = origin_.timestamp + count * frame_samples,
            .ssrc = origin_.ssrc,
            .payload = payload};
}

/// Without the frames from before this range, which the listener may not hold, or may hold in another encoding.
redundancy::Members Sender::parity_members(FrameIndex carrier) const {
    const FrameIndex sent = std::min<FrameIndex>(carrier - range_.begin, redundancy::reach_frames);
    const redundancy::Members members = range_.track->protection.parities[carrier - range_.offset];
    return static_cast<redundancy::Members>(members & ((1U << sent) - 1));
}

Channel Sender::audio_packet(Bytes& out) {
    const FrameIndex frame = next_frame_++;
    const FrameIndex count = frame - settings_.first_frame;
    if (settings_.retransmission ? count % frames_between_replies == 0 : count % frames_between_reports == 0) {
        next_report_ = due(frame);
    }
    if (const Protection& protection = range_.track->protection; settings_.redundancy && !protection.empty()) {
        const FrameIndex copied = frame - protection.copy_distance;
        copy_due_ = copied >= range_.begin && !protection.copies[copied - range_.offset].empty();
        parity_due_ = parity_members(frame) != 0;
    }
    const rtp::Packet packet = packet_of(frame, range_.packet(frame));
    rtp::write(packet, out);
    sent_.audio += packet.payload.size();
    return Channel::rtp;
}

Channel Sender::copy_packet(Bytes& out) {
    const Protection& protection = range_.track->protection;
    const int distance = protection.copy_distance;
    return repair_packet({redundancy::Kind::copy, redundancy::member_at(distance),
                          protection.copies[next_frame_ - 1 - distance - range_.offset]},
                         out);
}

Channel Sender::parity_packet(Bytes& out) {
    const FrameIndex carrier = next_frame_ - 1;
    const redundancy::Members members = parity_members(carrier);
    parity_.clear();
    redundancy::for_each_member(members, carrier,
                                [this](FrameIndex frame) { redundancy::add_to_parity(range_.packet(frame), parity_); });
    return repair_packet({redundancy::Kind::parity, members, parity_}, out);
}

Channel Sender::repair_packet(const redundancy::Repair& repair, Bytes& out) {
    rtp::write({.payload_type = redundancy::payload_type,
                .sequence = std::exchange(repair_sequence_, repair_sequence_ + 1),
                .timestamp = packet_of(next_frame_ - 1, {}).timestamp,
                .ssrc = redundancy::ssrc_for(origin_.ssrc)},
               out);
    const std::size_t payload_start = out.size();
    redundancy::write(repair, out);
    sent_.redundancy += out.size() - payload_start;
    return Channel::rtp;
}

Channel Sender::retransmission(const rtp::Packet& original, Bytes& out) {
    rtp::write_retransmission(original, std::exchange(resend_sequence_, resend_sequence_ + 1), out);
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
    rtcp::write(compound, out);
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
