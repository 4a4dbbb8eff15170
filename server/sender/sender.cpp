#include "server/sender/sender.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "common/base/random.hpp"
#include "proto/rtcp/compound.hpp"

namespace ghostnote {
namespace {

constexpr std::uint8_t opus_payload_type = 96;

using Samples = std::chrono::duration<SampleIndex, std::ratio<1, sample_rate>>;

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
               std::chrono::system_clock::time_point wall_start)
    : track_(track),
      origin_(origin),
      cname_(fmt::format("ghostnote-{:08x}", static_cast<std::uint32_t>(origin.ssrc))),
      start_(start),
      wall_start_(wall_start),
      end_frame_(track.packets.size()),
      next_bye_(start + end_frame_ * frame_duration + bye_interval) {}

std::optional<Datagram> Sender::poll(Instant now) {
    if (now < deadline()) {
        return std::nullopt;
    }
    datagram_.clear();
    if (report_due_) {
        report_due_ = false;
        return report(now, false);
    }
    if (next_frame_ < end_frame_) {
        report_due_ = next_frame_ % frames_between_reports == 0;
        return audio_packet();
    }
    --byes_left_;
    next_bye_ = now + bye_interval;
    return report(now, true);
}

Instant Sender::deadline() const {
    if (report_due_) {
        return start_ + (next_frame_ - 1) * frame_duration;
    }
    if (next_frame_ < end_frame_) {
        return start_ + next_frame_ * frame_duration;
    }
    return byes_left_ > 0 ? next_bye_ : never;
}

ByteView Sender::send_part(std::size_t number) {
    const ByteView part = number < track_.header.size() ? track_.header[number] : ByteView();
    sent_.header += part.size();
    return part;
}

void Sender::stop(Instant now) {
    end_frame_ = next_frame_;
    next_bye_ = now;
    byes_left_ = std::min(byes_left_, 1);
}

Datagram Sender::audio_packet() {
    const FrameIndex frame = next_frame_++;
    const ByteView payload = track_.packets[frame];
    rtp::write({.marker = frame == 0,
                .payload_type = opus_payload_type,
                .sequence = origin_.sequence + frame,
                .timestamp = origin_.timestamp + frame * frame_samples,
                .ssrc = origin_.ssrc,
                .payload = payload},
               datagram_);
    sent_.audio += payload.size();
    return {Channel::rtp, datagram_};
}

Datagram Sender::report(Instant now, bool bye) {
    using std::chrono::duration_cast;
    const auto elapsed = duration_cast<std::chrono::microseconds>(now - start_);
    const rtcp::SenderReport report{.wall_time = rtcp::to_ntp(wall_start_ + elapsed),
                                    .timestamp = origin_.timestamp + duration_cast<Samples>(elapsed).count(),
                                    .packets = static_cast<std::uint32_t>(next_frame_),
                                    .payload_bytes = static_cast<std::uint32_t>(sent_.audio)};
    rtcp::write({.ssrc = origin_.ssrc, .sender_report = report, .cname = cname_, .bye = bye}, datagram_);
    return {Channel::rtcp, datagram_};
}

}  // namespace ghostnote
