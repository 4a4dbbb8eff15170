#include "server/sender/sender.hpp"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

#include "common/base/random.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtp/retransmission.hpp"
#include "server/track/pcm_part.hpp"

namespace ghostnote {
namespace {

constexpr std::uint8_t opus_payload_type = 96;

}  // namespace

rtp::Origin random_origin(std::uint64_t seed) {
    Random random(seed);
    return {.ssrc = rtp::Ssrc{static_cast<std::uint32_t>(random.bits())},
            .sequence = {static_cast<std::uint16_t>(random.bits())},
            .timestamp = {static_cast<std::uint32_t>(random.bits())}};
}

sdp::Description describe_stream(const Track& track) {
    return {.title = track.facts.title,
            .payload_type = opus_payload_type,
            .channels = track.facts.channels,
            .samples = track.facts.samples,
            .control = "audio",
            .pre_skip = track.facts.pre_skip,
            .header_parts = track.header.size()};
}

Sender::Sender(const Track& track, const rtp::Origin& origin, Instant start,
               std::chrono::system_clock::time_point wall_start, const SenderSettings& settings)
    : track_(track),
      origin_(origin),
      settings_{std::clamp<FrameIndex>(settings.first_frame, 0, track.packets.size()), settings.retransmission,
                settings.redundancy},
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      next_frame_(settings_.first_frame),
      end_frame_(track.packets.size()),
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
    if (std::exchange(copy_due_, false)) {
        return copy_packet();
    }
    if (std::exchange(parity_due_, false)) {
        return parity_packet();
    }
    if (now >= next_report_) {
        next_report_ = never;
        return report(now, false);
    }
    if (next_frame_ < end_frame_ && now >= due(next_frame_)) {
        return audio_packet();
    }
    if (const auto frame = resends_.take()) {
        return retransmission(*frame);
    }
    if (next_frame_ < end_frame_ || byes_left_ == 0 || now < next_bye_) {
        return std::nullopt;
    }
    --byes_left_;
    next_bye_ = now + bye_interval;
    return report(now, true);
}

Instant Sender::deadline() const {
    if (copy_due_ || parity_due_) {
        return due(next_frame_ - 1);
    }
    const Instant bye = byes_left_ > 0 ? next_bye_ : never;
    return std::min({next_report_, resends_.deadline(), next_frame_ < end_frame_ ? due(next_frame_) : bye});
}

Instant Sender::due(FrameIndex frame) const {
    return start_ + (frame - settings_.first_frame) * frame_duration;
}

ByteView Sender::send_part(std::size_t number) {
    pcm_part_ = pcm_part(track_, number);
    const ByteView part = number < track_.header.size() ? track_.header[number] : pcm_part_;
    sent_.header += part.size();
    return part;
}

void Sender::stop(Instant now) {
    end_frame_ = next_frame_;
    next_bye_ = now;
    byes_left_ = std::min(byes_left_, 1);
}

rtp::Packet Sender::packet_of(FrameIndex frame) const {
    const FrameIndex count = frame - settings_.first_frame;
    return {.marker = count == 0,
            .payload_type = opus_payload_type,
            .sequence = origin_.sequence + count,
            .timestamp = origin_.timestamp + count * frame_samples,
            .ssrc = origin_.ssrc,
            .payload = track_.packets[frame]};
}

/// Without the frames from before this stream, which the listener may not hold.
redundancy::Members Sender::parity_members(FrameIndex carrier) const {
    const FrameIndex sent = std::min<FrameIndex>(carrier - settings_.first_frame, redundancy::reach_frames);
    return static_cast<redundancy::Members>(track_.protection.parities[carrier] & ((1U << sent) - 1));
}

Datagram Sender::audio_packet() {
    const FrameIndex frame = next_frame_++;
    const FrameIndex report_interval = settings_.retransmission ? frames_between_replies : frames_between_reports;
    if ((frame - settings_.first_frame) % report_interval == 0) {
        next_report_ = due(frame);
    }
    if (const Protection& protection = track_.protection; settings_.redundancy && !protection.empty()) {
        const FrameIndex copied = frame - protection.copy_distance;
        copy_due_ = copied >= settings_.first_frame && !protection.copies[copied].empty();
        parity_due_ = parity_members(frame) != 0;
    }
    const rtp::Packet packet = packet_of(frame);
    rtp::write(packet, datagram_);
    sent_.audio += packet.payload.size();
    return {Channel::rtp, datagram_};
}

Datagram Sender::copy_packet() {
    const int distance = track_.protection.copy_distance;
    return repair_packet({redundancy::Kind::copy, redundancy::member_at(distance),
                          track_.protection.copies[next_frame_ - 1 - distance]});
}

Datagram Sender::parity_packet() {
    const FrameIndex carrier = next_frame_ - 1;
    const redundancy::Members members = parity_members(carrier);
    parity_.clear();
    redundancy::for_each_member(
        members, carrier, [this](FrameIndex frame) { redundancy::add_to_parity(track_.packets[frame], parity_); });
    return repair_packet({redundancy::Kind::parity, members, parity_});
}

Datagram Sender::repair_packet(const redundancy::Repair& repair) {
    rtp::write({.payload_type = redundancy::payload_type,
                .sequence = std::exchange(repair_sequence_, repair_sequence_ + 1),
                .timestamp = packet_of(next_frame_ - 1).timestamp,
                .ssrc = redundancy::ssrc_for(origin_.ssrc)},
               datagram_);
    redundancy::write(repair, datagram_);
    sent_.redundancy += datagram_.size() - rtp::fixed_header_bytes;
    return {Channel::rtp, datagram_};
}

Datagram Sender::retransmission(FrameIndex frame) {
    rtp::write_retransmission(packet_of(frame), std::exchange(resend_sequence_, resend_sequence_ + 1), datagram_);
    resent_bytes_ += datagram_.size() - rtp::fixed_header_bytes;
    return {Channel::rtp, datagram_};
}

Datagram Sender::report(Instant now, bool bye) {
    const auto elapsed = std::chrono::duration_cast<rtp::Samples>(now - start_);
    const rtcp::SenderReport report{.wall_time = meter_.stamp(now),
                                    .timestamp = origin_.timestamp + elapsed.count(),
                                    .packets = static_cast<std::uint32_t>(next_frame_ - settings_.first_frame),
                                    .payload_bytes = static_cast<std::uint32_t>(sent_.audio)};
    rtcp::Compound compound{.ssrc = origin_.ssrc, .sender_report = report, .cname = cname_, .bye = bye};
    if (listener_) {
        compound.reply = {*listener_, meter_.echo(now)};
    }
    rtcp::write(compound, datagram_);
    return {Channel::rtcp, datagram_};
}

}  // namespace ghostnote
