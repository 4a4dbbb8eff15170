#include "client/receiver/receiver.hpp"

#include <cstdlib>
#include <limits>
#include <utility>

#include "common/codec/opus.hpp"

namespace ghostnote {
namespace {

static_assert((max_buffer + Receiver::header_patience) / frame_duration < JitterBuffer::capacity_frames);

/// RFC 7845, section 4.6, asks for 80 ms.
constexpr FrameIndex settling_frames = 4;

constexpr std::size_t max_report_bytes = 192 + NackRequester::max_entry_bytes;

/// The part of the buffer that redundancy leaves to jitter.
constexpr FrameIndex jitter_margin_frames = default_buffer / frame_duration - redundancy::reach_frames;

/// What the description says, which stands in if the facts never come.
TrackFacts facts_of(const sdp::Description& description) {
    return {.channels = description.channels,
            .pre_skip = description.pre_skip,
            .samples = description.samples.value_or(description.live ? sdp::endless_samples : max_track_samples),
            .plain = description.header_parts <= 1,
            .title = description.title};
}

}  // namespace

int look_ahead_frames(std::chrono::milliseconds buffer) {
    return static_cast<int>(
        std::min<std::int64_t>(buffer * 3 / 5 / frame_duration, RepairingDecoder::max_look_ahead_frames));
}

Receiver::Receiver(Stream stream, const ReceiverSettings& settings, Instant now)
    : settings_(settings),
      facts_(facts_of(stream.description)),
      header_(stream.description.live, settings.method == Method::beat_pcm),
      decoder_({.channels = facts_.channels,
                .method = settings.method,
                .independent_packets = !facts_.plain,
                .effort = settings.effort}),
      clock_(settings, stream.first_frame, now),
      reporter_(now),
      reframer_(stream.is_foreign() ? std::make_unique<Reframer>() : nullptr) {
    report_.reserve(max_report_bytes);
    seek(std::move(stream), 0, now);
}

FrameIndex Receiver::resume_frame() const {
    FrameIndex frame = buffer_.front();
    while (buffer_.is_exact(frame)) {
        ++frame;
    }
    return std::min(frame, facts_.frames() - 1);
}

void Receiver::resume(Stream stream, Instant now) {
    stream_ = std::move(stream);
    const std::size_t parts = stream_.description.header_parts;
    header_.restart(stream_.description.live && parts > first_section_part ? part_count(facts_) : parts,
                    buffer_.front());
    header_ready_ = header_.is_ready() ? now : now + header_patience;
    clock_.restart(stream_.first_frame, now);
    reporter_ = ReceptionReporter(now);
    requester_.clear();
    fec_.clear();
    heard_frames_ = stream_.first_frame;
    sent_frames_ = std::numeric_limits<FrameIndex>::max();
    paused_ = false;
}

void Receiver::join_live(Stream stream, Instant now) {
    header_.forget_sections();
    const SampleIndex settled = (stream.first_frame + settling_frames) * frame_samples - facts_.pre_skip;
    seek(std::move(stream), settled, now);
}

FrameIndex Receiver::seek_frame(SampleIndex position) const {
    const SampleIndex time = facts_.pre_skip + std::clamp<SampleIndex>(position, 0, facts_.samples);
    return std::max<FrameIndex>(time / frame_samples - settling_frames, 0);
}

void Receiver::seek(Stream stream, SampleIndex position, Instant now) {
    const SampleIndex first_sample = stream.first_frame * frame_samples - facts_.pre_skip;
    position_ = std::clamp<SampleIndex>(std::max(position, first_sample), 0, facts_.samples);
    buffer_.restart(stream.first_frame);
    jumped_ = true;
    resume(std::move(stream), now);
}

void Receiver::receive(const Datagram& datagram, Instant now) {
    const auto* const packet = std::get_if<rtp::Packet>(&datagram);
    const auto* const report = std::get_if<rtcp::Compound>(&datagram);
    const bool ours = packet != nullptr ? receive_rtp(*packet, now) : report != nullptr && receive_report(*report, now);
    stats_.ignored += ours ? 0 : 1;
}

bool Receiver::receive_rtp(const rtp::Packet& packet, Instant now) {
    stream_.learn_origin(packet);
    if (reframer_) {
        return receive_foreign(packet, now);
    }
    if (packet.payload_type == redundancy::payload_type && packet.ssrc == redundancy::ssrc_for(stream_.origin.ssrc)) {
        return receive_repair(packet);
    }
    if (const auto original = rtp::original_of(packet, stream_.origin.ssrc, stream_.description.payload_type)) {
        return store(stream_.frame_of(original->timestamp, buffer_.front()), original->payload, Delivery::retransmitted,
                     now);
    }
    return receive_audio(packet, now);
}

bool Receiver::receive_audio(const rtp::Packet& packet, Instant now) {
    if (!stream_.is_audio(packet) ||
        !store(stream_.frame_of(packet.timestamp, buffer_.front()), packet.payload, Delivery::received, now)) {
        return false;
    }
    reporter_.count(stream_.origin, packet.sequence, stream_.time_of(packet.timestamp, buffer_.front()), now);
    stats_.bytes.audio += packet.payload.size();
    return true;
}

bool Receiver::receive_foreign(const rtp::Packet& packet, Instant now) {
    const auto fits = [&] {
        const FrameIndex distance =
            stream_.time_of(packet.timestamp, buffer_.front()) / frame_samples - buffer_.front();
        return stream_.is_audio(packet) && std::abs(distance) < JitterBuffer::capacity_frames;
    };
    if (!fits() && has_heard() && !stream_.description.samples && now >= last_audio_ + foreign_patience &&
        packet.payload_type == stream_.description.payload_type) {
        stream_.origin = {packet.ssrc, packet.sequence, packet.timestamp};
        stream_.first_frame = std::max(heard_frames_, buffer_.front());
        resume(std::move(stream_), now);
    }
    const SampleIndex time = stream_.time_of(packet.timestamp, buffer_.front());
    const Reframer::Status status = fits() ? reframer_->add(time, packet.payload) : Reframer::Status::malformed;
    unplayable_ |= status == Reframer::Status::too_long;
    if (status != Reframer::Status::ok) {
        return false;
    }
    while (const auto framed = reframer_->take()) {
        store(framed->frame, framed->packet, Delivery::received, now);
    }
    last_audio_ = now;
    reporter_.count(stream_.origin, packet.sequence, time, now);
    stats_.bytes.audio += packet.payload.size();
    return true;
}

bool Receiver::receive_repair(const rtp::Packet& packet) {
    const auto repair = redundancy::parse(packet.payload);
    const auto carrier = stream_.frame_of(packet.timestamp, buffer_.front());
    if (!wants_redundancy(settings_.recovery) || !repair || !carrier || *carrier >= facts_.frames() ||
        !fec_.receive(*repair, *carrier, buffer_)) {
        return false;
    }
    stats_.bytes.redundancy += packet.payload.size();
    return true;
}

bool Receiver::store(std::optional<FrameIndex> frame, ByteView packet, Delivery delivery, Instant now) {
    using enum JitterBuffer::Arrival;
    if (!frame || *frame < 0 || *frame >= facts_.frames() || packet.size() > max_packet_bytes ||
        !is_one_frame(packet)) {
        return false;
    }
    const JitterBuffer::Arrival arrival = buffer_.insert(*frame, packet, delivery);
    if (arrival == early) {
        return false;
    }
    heard_frames_ = std::max(heard_frames_, *frame + 1);
    if (delivery == Delivery::received && arrival != duplicate) {
        clock_.arrived(*frame, now, arrival == late);
    }
    if (arrival == stored) {
        fec_.retry(buffer_);
    }
    stats_.duplicates += arrival == duplicate ? 1 : 0;
    stats_.late += arrival == late ? 1 : 0;
    return true;
}

bool Receiver::receive_report(const rtcp::Compound& report, Instant now) {
    if (!stream_.is_from_sender(report)) {
        return false;
    }
    reporter_.receive(report, now);
    if (report.bye) {
        const bool counts_frames = report.sender_report && !stream_.is_foreign();
        end_after(counts_frames ? stream_.first_frame + report.sender_report->packets : 0);
    }
    return true;
}

void Receiver::end_after(FrameIndex frames) {
    sent_frames_ = std::min(sent_frames_, std::max(frames, heard_frames_));
}

std::optional<ByteView> Receiver::take_report(Instant now) {
    if (is_finished()) {
        return std::nullopt;
    }
    const ByteView requests = requesting() ? requester_.collect(situation(), now) : ByteView();
    if (requests.empty() && now < reporter_.deadline()) {
        return std::nullopt;
    }
    rtcp::Compound compound = reporter_.report(stream_.origin, now);
    if (!stream_.is_foreign()) {
        compound.frames = frame_counts(stats_);
    }
    if (!requests.empty()) {
        compound.nack = {stream_.origin.ssrc, requests};
    }
    report_.clear();
    rtcp::write(compound, report_);
    return report_;
}

std::optional<std::size_t> Receiver::take_wanted_part() {
    return header_.take_wanted(buffer_.front());
}

PartStatus Receiver::receive_part(std::size_t number, ByteView part, Instant now) {
    const PartStatus others = header_.receive(number, part);
    const PartStatus status = number == facts_part ? receive_facts(part) : others;
    if (header_.is_ready()) {
        header_ready_ = std::min(header_ready_, now);
    }
    stats_.bytes.header += part.size();
    stats_.bad_parts += is_bad(status) ? 1 : 0;
    return status;
}

PartStatus Receiver::receive_facts(ByteView part) {
    if (stats_.total_frames() > 0) {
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
    facts.samples = stream_.description.live ? sdp::endless_samples : facts.samples;
    facts_ = std::move(facts);
    return PartStatus::ok;
}

std::optional<DecodedFrame> Receiver::play(Instant now) {
    const FrameIndex frame = buffer_.front();
    if (frame_deadline() == never || now < header_ready_) {
        return std::nullopt;
    }
    clock_.hold(frame, std::exchange(header_ready_, Instant::min()));
    if (!clock_.admits(frame, now, !buffer_[frame].empty())) {
        return std::nullopt;
    }
    clock_.played(frame, now);
    const auto samples = std::span(samples_).first(frame_samples * facts_.channels);
    const PlayedFrame played = decode(frame, samples);
    buffer_.pop();

    const SampleIndex unwanted = facts_.pre_skip + position_ - frame * frame_samples;
    const SampleIndex skipped = std::clamp<SampleIndex>(unwanted, 0, frame_samples);
    const SampleIndex kept = std::clamp<SampleIndex>(wanted_samples() - position_, 0, frame_samples - skipped);
    position_ += kept;
    played_ += kept;
    return DecodedFrame{samples.subspan(skipped * facts_.channels, kept * facts_.channels), played,
                        std::exchange(jumped_, false)};
}

PlayedFrame Receiver::decode(FrameIndex frame, std::span<float> samples) {
    std::array<ByteView, 1 + RepairingDecoder::max_look_ahead_frames> packets;
    const auto buffer = settings_.buffer.value_or(default_buffer);
    const int shown = 1 + look_ahead_frames(buffer);
    const FrameIndex last_sure_carrier = frame + buffer / frame_duration - jitter_margin_frames;
    for (int i = 0; i < shown; ++i) {
        // A repair that has only just come is not looked ahead at, or the sound would depend on timing.
        const bool sure = i == 0 || buffer_.delivery(frame + i) >= Delivery::retransmitted ||
                          fec_.carrier_of(frame + i) <= last_sure_carrier;
        packets[i] = sure ? buffer_[frame + i] : ByteView();
    }
    const Source source =
        decoder_.decode(frame, std::span(packets).first(shown), header_.descriptions_at(frame), samples);
    const Delivery delivery = source == Source::packet ? buffer_.delivery(frame) : Delivery::none;
    ++stats_.frames_by_source[static_cast<std::size_t>(source)];
    stats_.retransmitted += delivery == Delivery::retransmitted ? 1 : 0;
    stats_.rebuilt += delivery == Delivery::rebuilt ? 1 : 0;
    stats_.copied += delivery == Delivery::copied ? 1 : 0;
    return {frame, source, delivery == Delivery::received};
}

Instant Receiver::frame_deadline() const {
    // Where nothing says how long a stream is, the frames after the last packet may not exist.
    const bool open_ended = !stream_.description.samples && !(settings_.on_demand && has_heard());
    if (is_finished() || paused_ || (open_ended && buffer_.front() >= heard_frames_)) {
        return never;
    }
    return std::max(clock_.due(buffer_.front()), header_ready_);
}

Instant Receiver::deadline() const {
    if (is_finished()) {
        return never;
    }
    return std::min({reporter_.deadline(), requesting() ? requester_.deadline(situation()) : never,
                     settings_.on_demand ? never : frame_deadline()});
}

bool Receiver::requesting() const {
    return wants_retransmission(settings_.recovery) && !stream_.is_foreign() && has_heard() && !paused_;
}

NackRequester::Situation Receiver::situation() const {
    const bool ended = sent_frames_ <= facts_.frames();
    return {stream_,
            buffer_,
            clock_,
            reporter_,
            ended ? sent_frames_ : heard_frames_,
            std::min(sent_frames_, facts_.frames())};
}

SampleIndex Receiver::wanted_samples() const {
    return settings_.max_samples ? std::min(facts_.samples, position_ + *settings_.max_samples - played_)
                                 : facts_.samples;
}

FrameIndex Receiver::wanted_frames() const {
    return TrackFacts{.pre_skip = facts_.pre_skip, .samples = wanted_samples()}.frames();
}

}  // namespace ghostnote
