#include "client/receiver/receiver.hpp"

#include <limits>
#include <utility>

#include "common/codec/opus.hpp"

namespace ghostnote {
namespace {

static_assert((max_buffer + Receiver::header_patience) / frame_duration < JitterBuffer::base_frames);

/// RFC 7845, section 4.6, asks for 80 ms.
constexpr FrameIndex settling_frames = 4;

/// With a reserve, a section is asked for when the audio has come this close to it.
constexpr FrameIndex section_lead_frames = 5 * frames_per_second;

/// What the description says, which stands in if the facts never come.
TrackFacts facts_of(const sdp::Description& description) {
    const bool is_endless = description.live || description.header_parts == 0;
    return {.channels = description.channels,
            .pre_skip = description.pre_skip,
            .samples = description.samples.value_or(is_endless ? sdp::endless_samples : max_track_samples),
            .plain = description.header_parts <= 1 && !description.in_band,
            .title = description.title};
}

}  // namespace

Receiver::Receiver(Stream stream, const ReceiverSettings& settings, Instant now)
    : settings_(settings),
      facts_(facts_of(stream.description)),
      buffer_(std::min(settings.reserve_frames(), facts_.frames())),
      header_(stream.description.live, settings.method == Method::beat_pcm,
              settings.reserve_frames() > 0 ? buffer_.capacity() : 0),
      decoder_(facts_, settings),
      clock_(settings, stream.first_frame, now),
      feedback_(buffer_.capacity(), now),
      reframer_(stream.is_bare() && !stream.description.in_band ? std::make_unique<Reframer>() : nullptr),
      in_band_(stream.description.in_band ? std::make_unique<InBandReceiver>(header_.descriptions()) : nullptr) {
    if (stream.is_bare()) {
        // What has waited longer than the buffer would add to a sound card's delay for good.
        tracker_ = std::make_unique<SourceTracker>(settings.on_demand
                                                       ? std::max<Instant::duration>(clock_.target(), default_buffer)
                                                       : Instant::duration::max());
    }
    seek(std::move(stream), 0, now);
}

// Streams and seeks

FrameIndex Receiver::resume_frame() const {
    return std::min(buffer_.whole_end(), facts_.frames() - 1);
}

void Receiver::resume(Stream stream, Instant now) {
    const bool is_playing = !paused_ && !jumped_ && played_ > 0;
    const bool had_reserve = reserve_.has_value();
    stream_ = std::move(stream);
    const std::size_t parts = stream_.description.header_parts;
    header_.restart(stream_.description.live && parts > first_section_part ? part_count(facts_) : parts,
                    buffer_.front());
    if (had_reserve != stream_.has_reserve()) {
        ReceiverSettings timing = settings_;
        timing.buffer = stream_.has_reserve() ? default_buffer : timing.buffer;
        clock_ = PlayoutClock(timing, stream_.first_frame, now);
    }
    if (stream_.round_trip && wants_retransmission(settings_.recovery)) {
        clock_.allow_for(*stream_.round_trip);
    }
    if (stream_.has_reserve()) {
        begin_reserve();
        if (stream_.description.live && jumped_) {
            clock_.restart(stream_.first_frame, now);
        }
    } else {
        reserve_.reset();
        const bool carries_on = is_playing && held_frames() > 0;
        carries_on ? clock_.carry_on(stream_.first_frame, now) : clock_.restart(stream_.first_frame, now);
    }
    // Neither a reserve nor sound that is still playing waits for the header.
    header_ready_ = reserve_ || (is_playing && held_frames() > 0) ? Instant::min()
                    : header_.is_ready()                          ? now
                                                                  : now + header_patience;
    feedback_.restart(now);
    fec_.clear();
    if (tracker_) {
        stream_.origin_known ? tracker_->restart(stream_.first_frame, stream_.origin, now)
                             : tracker_->restart(stream_.first_frame);
    }
    if (reframer_) {
        reframer_->clear();
    }
    heard_frames_ = reported_frames_ = stream_.first_frame;
    sent_frames_ = std::numeric_limits<FrameIndex>::max();
    paused_ = false;
}

void Receiver::begin_reserve() {
    if (!reserve_ || jumped_) {
        reserve_.emplace(std::min(stream_.granted.reserve_frames, settings_.reserve_frames()), buffer_.front());
    } else if (paused_) {
        reserve_->wait_to_start();
    } else if (held_frames() == 0) {
        reserve_->stall();
    }
}

void Receiver::unpause() {
    if (reserve_ && reads_ahead() && std::exchange(paused_, false)) {
        reserve_->wait_to_start();
    }
}

void Receiver::hurry(Instant now) {
    if (!reserve_ && held_frames() > 0) {
        clock_.start(buffer_.front(), now);
    }
}

bool Receiver::continues_broadcast(const Stream& stream) const {
    return reserve_ && stream.has_reserve() && !paused_ && held_frames() > 0 &&
           stream.first_frame <= buffer_.whole_end() && is_same_broadcast(stream);
}

void Receiver::join_live(Stream stream, Instant now) {
    header_.forget_sections();
    if (in_band_) {
        in_band_->clear();
    }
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

/// To go back, it must hold every frame in between, and have room for all that it has asked for.
bool Receiver::seek_in_reserve(SampleIndex position) {
    const FrameIndex frame = seek_frame(position);
    if (!reserve_ || !reads_ahead() || std::min(reserve_->limit(), facts_.frames()) - frame > buffer_.capacity()) {
        return false;
    }
    for (FrameIndex needed = frame; needed <= std::max(frame, buffer_.front() - 1); ++needed) {
        if (!buffer_.is_exact(needed)) {
            return false;
        }
    }
    position_ = std::clamp<SampleIndex>(position, 0, facts_.samples);
    buffer_.move_front(frame);
    jumped_ = true;
    reserve_->top_up(frame);
    reserve_->wait_to_start();
    return true;
}

// What arrives

void Receiver::note_withheld(FrameIndex sent_end, Instant now) {
    if (reserve_ && !has_heard()) {
        reported_frames_ = std::max(reported_frames_, sent_end);
        reserve_->heard(now);
    }
}

void Receiver::receive(const Datagram& datagram, Instant now) {
    const auto* const packet = std::get_if<rtp::Packet>(&datagram);
    const auto* const report = std::get_if<rtcp::Compound>(&datagram);
    const bool ours = packet != nullptr ? receive_rtp(*packet, now) : report != nullptr && receive_report(*report, now);
    stats_.ignored += ours ? 0 : 1;
    if (ours && packet != nullptr && stream_.granted.reports_arrivals) {
        feedback_.reporter().log_arrival(stream_.origin, *packet, now);
    }
    if (ours && reserve_) {
        reserve_->heard(now);
    }
}

bool Receiver::receive_rtp(const rtp::Packet& packet, Instant now) {
    if (tracker_) {
        return receive_bare(packet, now);
    }
    if (packet.payload_type == redundancy::payload_type && packet.ssrc == redundancy::ssrc_for(stream_.origin.ssrc)) {
        return receive_repair(stream_.frame_of(packet.timestamp, buffer_.front()), packet.payload);
    }
    if (const auto original = rtp::original_of(packet, stream_.origin.ssrc, stream_.description.payload_type)) {
        return store(*original, Delivery::retransmitted, now);
    }
    return receive_audio(packet, now);
}

bool Receiver::receive_audio(const rtp::Packet& packet, Instant now) {
    if (!stream_.is_audio(packet) || !store(packet, Delivery::received, now)) {
        return false;
    }
    const SampleIndex time = stream_.time_of(packet.timestamp, buffer_.front());
    feedback_.reporter().count(stream_.origin, packet.sequence, reserve_ ? std::nullopt : std::optional(time), now);
    return true;
}

bool Receiver::receive_bare(const rtp::Packet& packet, Instant now) {
    const auto shape = shape_of(packet.payload);
    if (packet.payload_type != stream_.description.payload_type || !shape ||
        (!reframer_ && shape->samples != frame_samples)) {
        return false;
    }
    tracker_->add(packet, *shape, buffer_.front(), now, stats_);
    while (const auto placed = tracker_->take(stats_)) {
        if (placed->begins_run) {
            begin_run(*placed);
        }
        if (store_placed(*placed)) {
            feedback_.reporter().count(stream_.origin, placed->packet.sequence, placed->time, placed->arrival);
            continue;
        }
        ++stats_.ignored;
        if (placed->time / frame_samples >= buffer_.front() + buffer_.capacity()) {
            tracker_->restart(heard_frames_);  // The sender has outrun the buffer, and must be joined anew.
        }
    }
    return true;
}

/// The sender of a bare stream has changed, or its numbers have.
void Receiver::begin_run(const SourceTracker::Placed& first) {
    const FrameIndex frame = first.time / frame_samples;
    if (first.packet.ssrc != stream_.origin.ssrc) {
        sent_frames_ = std::numeric_limits<FrameIndex>::max();
    }
    stream_.set_origin(first.packet, frame);
    if (in_band_) {
        in_band_->clear();
        fec_.clear();
    }
    const bool carries_on = settings_.on_demand && buffer_.front() < heard_frames_;
    carries_on ? clock_.carry_on(frame, first.arrival) : clock_.restart(frame, first.arrival);
    feedback_.restart(first.arrival);
}

/// False if there is no room for the packet.
bool Receiver::store_placed(const SourceTracker::Placed& placed) {
    const ByteView payload = placed.packet.payload;
    if (!reframer_) {
        for (SampleIndex time = placed.pause_from; time < placed.pause_to; time += frame_samples) {
            decoder_.count_as_pause(time / frame_samples, buffer_.front(), stats_);
        }
        return store_payload(placed.time / frame_samples, payload, Delivery::received, false, placed.arrival);
    }
    reframer_->add_pause(placed.pause_from, placed.pause_to);
    store_reframed(placed.arrival);
    reframer_->add(placed.time, payload);
    const bool fits = store_reframed(placed.arrival);
    stats_.bytes.audio += fits ? payload.size() : 0;
    return fits;
}

bool Receiver::store_reframed(Instant now) {
    bool all_fit = true;
    while (const auto framed = reframer_->take()) {
        if (framed->is_pause && framed->frame < buffer_.front()) {
            decoder_.count_as_pause(framed->frame, buffer_.front(), stats_);
        } else {
            all_fit &= store(framed->frame, framed->packet, framed->is_pause ? Delivery::paused : Delivery::received,
                             false, now);
        }
    }
    if (!all_fit) {
        reframer_->clear();
    }
    return all_fit;
}

bool Receiver::receive_repair(std::optional<FrameIndex> carrier, ByteView payload) {
    const auto repair = redundancy::parse(payload);
    if (!wants_redundancy(settings_.recovery) || !repair || !carrier || *carrier >= facts_.frames() ||
        !fec_.receive(*repair, *carrier, buffer_)) {
        return false;
    }
    stats_.bytes.redundancy += payload.size();
    return true;
}

bool Receiver::store(const rtp::Packet& packet, Delivery delivery, Instant now) {
    const auto frame = stream_.frame_of(packet.timestamp, buffer_.front());
    return frame && is_one_frame(packet.payload) &&
           store_payload(*frame, packet.payload, delivery, packet.payload_type != stream_.description.payload_type,
                         now);
}

/// The buffer holds a packet without its padding, since that is what parities are made of.
bool Receiver::store_payload(FrameIndex frame, ByteView payload, Delivery delivery, bool lower_rate, Instant now) {
    auto [packet, padding] = in_band_ ? in_band_->remove_padding(payload) : in_band::UnpaddedPacket{payload};
    const bool is_repeat = frame >= 0 && buffer_.delivery(frame) >= Delivery::retransmitted;
    if (!store(frame, packet, delivery, lower_rate, now)) {
        return false;
    }
    std::size_t description_bytes = payload.size() - packet.size();
    while (const auto extension = is_repeat ? std::nullopt : in_band::take_extension(padding)) {
        if (extension->id == in_band::ExtensionId::audio_repair) {
            description_bytes -= receive_repair(frame, extension->body) ? extension->body.size() : 0;
        } else {
            in_band_->receive(frame, *extension);
        }
    }
    if (delivery == Delivery::received) {
        stats_.bytes = stats_.bytes + rtsp::SentBytes{.audio = packet.size(), .header = description_bytes};
    }
    return true;
}

bool Receiver::store(FrameIndex frame, ByteView packet, Delivery delivery, bool lower_rate, Instant now) {
    using enum JitterBuffer::Arrival;
    if (frame < 0 || frame >= facts_.frames() || packet.size() > max_packet_bytes) {
        return false;
    }
    const JitterBuffer::Arrival arrival = buffer_.insert(frame, packet, delivery, lower_rate);
    if (arrival == early) {
        return false;
    }
    heard_frames_ = std::max(heard_frames_, frame + 1);
    if (delivery == Delivery::received && arrival != duplicate && !reserve_) {
        clock_.arrived(frame, now, arrival == late);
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
    feedback_.reporter().receive(report, now);
    if (const auto round_trip = feedback_.round_trip(); round_trip && wants_retransmission(settings_.recovery)) {
        clock_.allow_for(*round_trip);
    }
    if (reserve_ && report.sender_report) {
        follow_sender(*report.sender_report, now);
    }
    if (report.bye) {
        const bool counts_frames = report.sender_report && !stream_.is_bare();
        end_after(counts_frames ? stream_.first_frame + report.sender_report->packets : 0);
    }
    return true;
}

/// The radio's packets say nothing about the time, since they come early. A report says which sample is on the air.
void Receiver::follow_sender(const rtcp::SenderReport& report, Instant now) {
    reported_frames_ = std::max(reported_frames_, std::min(stream_.first_frame + report.packets, facts_.frames()));
    if (stream_.description.live) {
        const SampleIndex on_air = stream_.time_of(report.timestamp, buffer_.front());
        const auto into_frame = std::chrono::duration_cast<Instant::duration>(rtp::Samples(on_air % frame_samples));
        clock_.arrived(on_air / frame_samples, now - into_frame, false);
    }
}

/// A sound card has gone on past the end of a bare stream, where there was nothing to lose.
void Receiver::interrupt() {
    for (FrameIndex frame = heard_frames_; tracker_ && frame < buffer_.front(); ++frame) {
        decoder_.count_as_pause(frame, buffer_.front(), stats_);
    }
    end_after(0);
}

void Receiver::end_after(FrameIndex frames) {
    sent_frames_ = std::min(sent_frames_, std::max(frames, heard_frames_));
}

// What it asks for

std::optional<ByteView> Receiver::take_report(Instant now) {
    return is_finished() ? std::nullopt : feedback_.take(situation(), now);
}

std::optional<std::size_t> Receiver::take_wanted_part() {
    return header_.take_wanted(buffer_.front(), reserve_ ? std::optional(horizon()) : std::nullopt);
}

FrameIndex Receiver::horizon() const {
    return std::max(heard_frames_, buffer_.front()) + section_lead_frames;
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

// Playing

bool Receiver::admits(FrameIndex frame, Instant now) {
    using enum PlayoutClock::Supply;
    if (!reserve_ || !reads_ahead()) {
        clock_.hold(frame, std::exchange(header_ready_, Instant::min()));
        return clock_.admits(frame, now,
                             reserve_ || !buffer_[frame].empty() ? present
                             : frame < heard_frames_             ? hole
                                                                 : dry);
    }
    const bool was_waiting = reserve_->is_waiting();
    const bool was_stalled = reserve_->is_stalled();
    if ((!was_waiting && !clock_.admits(frame, now, present)) || !reserve_->admits(level(), now)) {
        return false;
    }
    if (was_stalled) {
        stats_.stalled += std::max(now - clock_.due(frame), Instant::duration());
    }
    if (was_waiting) {
        clock_.start(frame, now);
    }
    return true;
}

std::optional<DecodedFrame> Receiver::play(Instant now) {
    const FrameIndex frame = buffer_.front();
    if (frame_deadline() == never || now < header_ready_ || !admits(frame, now)) {
        return std::nullopt;
    }
    clock_.played(frame, now);
    if (in_band_) {
        in_band_->read_until(std::max(decoder_.last_sure_carrier(frame), frame));
    }
    const PlayedFrame played =
        decoder_.decode({buffer_, fec_, header_.descriptions_at(frame), reserve_.has_value()}, stats_);
    buffer_.pop();
    if (reserve_) {
        reserve_->top_up(buffer_.front());
    }

    const SampleIndex unwanted = facts_.pre_skip + position_ - frame * frame_samples;
    const SampleIndex skipped = std::clamp<SampleIndex>(unwanted, 0, frame_samples);
    const SampleIndex kept = std::clamp<SampleIndex>(wanted_samples() - position_, 0, frame_samples - skipped);
    // The start of a track is no jump, so that it can join on to the end of another.
    const bool follows_jump = std::exchange(jumped_, false) && (played_ > 0 || position_ > 0);
    position_ += kept;
    played_ += kept;
    const auto wanted_of = [&](std::span<const float> all) {
        return all.empty() ? all : all.subspan(skipped * facts_.channels, kept * facts_.channels);
    };
    return DecodedFrame{wanted_of(decoder_.samples()), played, follows_jump, wanted_of(decoder_.stock_samples())};
}

Instant Receiver::frame_deadline() const {
    // Where nothing says how long a stream is, the frames after the last packet may not exist.
    const bool open_ended = !stream_.description.samples && !(settings_.on_demand && has_heard());
    if (is_finished() || paused_ || (open_ended && buffer_.front() >= heard_frames_)) {
        return never;
    }
    if (reserve_ && reads_ahead() && reserve_->is_waiting()) {
        return wait_ends();
    }
    return std::max(clock_.due(buffer_.front()), header_ready_);
}

bool Receiver::can_play_early() const {
    const FrameIndex needed = std::min(buffer_.front() + 1 + RepairingDecoder::max_look_ahead_frames, wanted_frames());
    return reserve_ && buffer_.whole_end() >= needed && frame_deadline() != never &&
           (reads_ahead() ? !is_buffering() : !jumped_);
}

// State

Instant Receiver::deadline() const {
    return std::min(report_deadline(), settings_.on_demand ? never : frame_deadline());
}

Instant Receiver::report_deadline() const {
    return is_finished() ? never : feedback_.deadline(situation());
}

bool Receiver::is_fetching() const {
    return reserve_ && buffer_.whole_end() < std::min(reserve_->limit(), level().end);
}

bool Receiver::holds_rest() const {
    const FrameIndex end = wants_retransmission(settings_.recovery) ? buffer_.whole_end() : heard_frames_;
    return !stream_.is_bare() && end >= wanted_frames() && (!paused_ || reads_ahead());
}

Reserve::Level Receiver::level() const {
    return {.front = buffer_.front(),
            .whole_end = buffer_.whole_end(),
            .sent_end = std::max({heard_frames_, reported_frames_, buffer_.whole_end()}),
            .end = std::min(wanted_frames(), stream_end()),
            .round_trip = stream_.round_trip.value_or(Instant::duration()),
            .is_recording = settings_.is_recording,
            .requests_get_through = feedback_.round_trip().has_value()};
}

FeedbackSender::Situation Receiver::situation() const {
    const bool ended = sent_frames_ <= facts_.frames();
    return {.stream = stream_,
            .buffer = buffer_,
            .clock = clock_,
            .stats = stats_,
            .known_sent = ended ? sent_frames_ : std::max(heard_frames_, reported_frames_),
            .end = std::min(sent_frames_, facts_.frames()),
            .may_request =
                wants_retransmission(settings_.recovery) && !stream_.is_bare() && (has_heard() || reserve_) && !paused_,
            .window_end = reserve_ ? std::min(reserve_->limit(), wanted_frames()) : 0,
            .is_fetching = is_fetching()};
}

SampleIndex Receiver::wanted_samples() const {
    return settings_.max_samples ? std::min(facts_.samples, position_ + *settings_.max_samples - played_)
                                 : facts_.samples;
}

FrameIndex Receiver::wanted_frames() const {
    return TrackFacts{.pre_skip = facts_.pre_skip, .samples = wanted_samples()}.frames();
}

}  // namespace ghostnote
