#include "server/session/sender.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "proto/rtcp/compound.hpp"
#include "proto/rtp/retransmission.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {
namespace {

constexpr std::uint8_t opus_payload_type = 96;

FrameIndex frames_in(const StreamInfo& announcement) {
    return announcement.broadcast ? sdp::endless_samples / frame_samples : announcement.facts.frames();
}

}  // namespace

sdp::Description describe_stream(const StreamInfo& announcement) {
    const auto& [facts, header_parts, checksum, broadcast] = announcement;
    return {.title = facts.title,
            .payload_type = opus_payload_type,
            .channels = facts.channels,
            .samples = broadcast ? std::nullopt : std::optional(facts.samples),
            .control = std::string(stream_control),
            .pre_skip = facts.pre_skip,
            .header_parts = header_parts,
            .checksum = checksum,
            .live = broadcast.has_value()};
}

sdp::Description describe_stream(const Track& track) {
    return describe_stream(StreamInfo{track.facts, track.header.size()});
}

Sender::Sender(const Track& track, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : Sender(track.packets.size(), origin, start, wall_start, settings) {
    range_ = {std::shared_ptr<const Track>(std::shared_ptr<void>(), &track), next_frame_, end_frame_};
}

Sender::Sender(std::shared_ptr<const StreamSource> programme, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : Sender(frames_in(programme->info()), origin, start, wall_start, settings) {
    source_ = std::move(programme);
}

Sender::Sender(FrameIndex frames, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : origin_(origin),
      settings_{std::clamp<FrameIndex>(settings.first_frame, 0, frames), settings.retransmission, settings.redundancy},
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      next_frame_(settings_.first_frame),
      end_frame_(frames),
      next_bye_(due(end_frame_) + bye_interval),
      meter_(start, wall_start),
      resends_(start),
      resend_sequence_(origin.sequence),
      repair_sequence_(origin.sequence) {}

bool Sender::receive(ByteView datagram, Instant now) {
    const auto compound = rtcp::parse(datagram);
    if (!compound) {
        return false;
    }
    if (compound->reference_time) {
        listener_ = compound->ssrc;
        meter_.receive_stamp(*compound->reference_time, now);
    }
    if (compound->reception && compound->reception->source == origin_.ssrc) {
        reception_ = compound->reception;
        meter_.receive_echo(compound->reception->echo, now);
    }
    if (settings_.retransmission && compound->nack && compound->nack->source == origin_.ssrc) {
        compound->nack->for_each([&](rtp::SequenceNumber sequence) { request(sequence, now); });
    }
    return true;
}

void Sender::request(rtp::SequenceNumber sequence, Instant now) {
    const FrameIndex sent = next_frame_ - settings_.first_frame;
    const FrameIndex age = (origin_.sequence + sent) - sequence;
    if (age >= 1 && age <= std::min(sent, max_resend_age_frames)) {
        resends_.request(next_frame_ - age, now);
    }
}

std::optional<Datagram> Sender::poll(Instant now) {
    datagram_.clear();
    const auto channel = poll(now, datagram_);
    return channel ? std::optional(Datagram{*channel, datagram_}) : std::nullopt;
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
        if (const PacketRange reel = range_of(*frame); reel.holds(*frame)) {
            return retransmission(packet_of(*frame, reel.packet(*frame)), out);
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
    return range_.holds(frame) || !source_ ? range_ : source_->packets_at(frame).value_or(PacketRange());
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

ByteView Sender::send_part(std::size_t number) {
    if (source_) {
        return {};
    }
    const Track& track = *range_.track;
    pcm_part_ = pcm_part(track, number);
    const ByteView part = number < track.header.size() ? track.header[number] : pcm_part_;
    sent_.header += part.size();
    return part;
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

/// Without the frames from before this reel, which the listener may not hold, or may hold in another encoding.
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
    const std::size_t payload_start = out.size() + rtp::fixed_header_bytes;
    rtp::write_retransmission(original, std::exchange(resend_sequence_, resend_sequence_ + 1), out);
    resent_bytes_ += out.size() - payload_start;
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

}  // namespace ghostnote
