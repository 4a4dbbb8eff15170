#include "client/receiver/receiver.hpp"

#include <limits>
#include <utility>

#include "common/codec/opus.hpp"
#include "proto/rtcp/compound.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t first_parts = first_section_part + 1;

static_assert((max_buffer + Receiver::header_patience) / frame_duration < JitterBuffer::capacity_frames);

/// What the description says, which stands in if the facts never come.
TrackFacts facts_of(const sdp::Description& description) {
    return {.channels = description.channels,
            .pre_skip = description.pre_skip,
            .samples = description.samples.value_or(max_track_samples),
            .plain = description.header_parts <= 1,
            .title = description.title};
}

}  // namespace

int look_ahead_frames(std::chrono::milliseconds buffer) {
    return static_cast<int>(
        std::min<std::int64_t>(buffer * 3 / 5 / frame_duration, RepairingDecoder::max_look_ahead_frames));
}

Receiver::Receiver(Stream stream, const ReceiverSettings& settings, Instant now)
    : stream_(std::move(stream)),
      settings_(settings),
      facts_(facts_of(stream_.description)),
      decoder_({.channels = facts_.channels, .method = settings.method, .independent_packets = !facts_.plain}),
      first_arrival_(now),
      header_ready_(stream_.description.header_parts > 0 ? now + header_patience : now),
      first_parts_missing_(std::min(stream_.description.header_parts, first_parts)),
      sent_frames_(std::numeric_limits<FrameIndex>::max()) {}

void Receiver::receive(ByteView datagram, Instant now) {
    const bool ours = rtcp::is_rtcp(datagram) ? receive_report(datagram) : receive_audio(datagram, now);
    stats_.ignored += ours ? 0 : 1;
}

bool Receiver::receive_audio(ByteView datagram, Instant now) {
    const auto packet = rtp::parse(datagram);
    if (!packet || packet->payload.size() > max_packet_bytes || !is_one_frame(packet->payload)) {
        return false;
    }
    const auto frame = stream_.frame_of(*packet, buffer_.front());
    if (!frame || *frame < 0 || *frame >= facts_.frames()) {
        return false;
    }
    switch (buffer_.insert(*frame, packet->payload)) {
    case JitterBuffer::Arrival::early:
        return false;
    case JitterBuffer::Arrival::duplicate:
        ++stats_.duplicates;
        return true;
    case JitterBuffer::Arrival::late:
        ++stats_.late;
        break;
    case JitterBuffer::Arrival::stored:
        if (!newest_frame_ && !started()) {
            // Datagrams may take longer than the answer to PLAY did.
            first_arrival_ = std::max<Instant>(first_arrival_, now - *frame * frame_duration);
        }
        newest_frame_ = std::max(newest_frame_.value_or(0), *frame);
        break;
    }
    stats_.bytes.audio += packet->payload.size();
    return true;
}

bool Receiver::receive_report(ByteView datagram) {
    const auto compound = rtcp::parse(datagram);
    if (!compound || compound->ssrc != stream_.origin.ssrc) {
        return false;
    }
    if (compound->bye) {
        end_after(compound->sender_report ? compound->sender_report->packets : 0);
    }
    return true;
}

void Receiver::disconnect(Instant now) {
    end_after((now - first_arrival_) / frame_duration);
}

void Receiver::end_after(FrameIndex frames) {
    sent_frames_ = std::min(sent_frames_, std::max(frames, newest_frame_.value_or(-1) + 1));
}

std::optional<std::size_t> Receiver::take_wanted_part() {
    const std::size_t last_of_use = part_of(buffer_.front()) + Guide::sections_ahead;
    if (next_part_ >= stream_.description.header_parts || next_part_ > last_of_use) {
        return std::nullopt;
    }
    return next_part_++;
}

PartStatus Receiver::receive_part(std::size_t number, ByteView part, Instant now) {
    if (number < first_parts && first_parts_missing_ > 0 && --first_parts_missing_ == 0) {
        header_ready_ = std::min(header_ready_, now);
    }
    const PartStatus status = number == facts_part ? receive_facts(part) : read_part(part, *guide_);
    stats_.bytes.header += part.size();
    stats_.bad_parts += is_bad(status) ? 1 : 0;
    return status;
}

PartStatus Receiver::receive_facts(ByteView part) {
    if (started()) {
        return PartStatus::ok;  // Too late to change how the output lines up.
    }
    TrackFacts facts;
    const PartStatus status = read_facts(part, facts);
    if (status != PartStatus::ok) {
        return status;
    }
    if (facts.channels != facts_.channels) {
        return PartStatus::malformed;
    }
    facts_ = std::move(facts);
    return PartStatus::ok;
}

std::optional<std::span<const float>> Receiver::play(Instant now) {
    if (finished() || now < deadline()) {
        return std::nullopt;
    }
    const FrameIndex frame = buffer_.front();
    std::array<ByteView, 1 + RepairingDecoder::max_look_ahead_frames> packets;
    const int shown = 1 + look_ahead_frames(settings_.buffer.value_or(default_buffer));
    for (int i = 0; i < shown; ++i) {
        packets[i] = buffer_[frame + i];
    }
    const auto samples = std::span(samples_).first(frame_samples * facts_.channels);
    const Source source = decoder_.decode(frame, std::span(packets).first(shown), *guide_, samples);
    ++stats_.frames_by_source[static_cast<std::size_t>(source)];
    buffer_.pop();

    const SampleIndex skipped = std::clamp<SampleIndex>(facts_.pre_skip - frame * frame_samples, 0, frame_samples);
    const SampleIndex kept = std::min(frame_samples - skipped, wanted_samples() - position_);
    position_ += kept;
    return samples.subspan(skipped * facts_.channels, kept * facts_.channels);
}

Instant Receiver::deadline() const {
    if (finished()) {
        return never;
    }
    const Instant start = std::max<Instant>(first_arrival_ + settings_.buffer.value_or(default_buffer), header_ready_);
    return start + buffer_.front() * frame_duration;
}

SampleIndex Receiver::wanted_samples() const {
    return std::min(facts_.samples, settings_.max_samples.value_or(facts_.samples));
}

FrameIndex Receiver::wanted_frames() const {
    return TrackFacts{.pre_skip = facts_.pre_skip, .samples = wanted_samples()}.frames();
}

}  // namespace ghostnote
