#include "client/session/client_session.hpp"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// A sound card that is further behind its target than this, as after Ctrl-Z, would take too long to catch up.
constexpr auto max_card_lag = 3s;

rtsp::Recover wanted_recovery(const ReceiverSettings& settings) {
    const bool asks_again = wants_retransmission(settings.recovery);
    return {.retransmission = asks_again,
            .redundancy = wants_redundancy(settings.recovery),
            .reports_arrivals = asks_again,
            .lower_rates = asks_again && !settings.buffer,
            .reserve_frames = settings.reserve_frames(),
            .coded_parities = wants_redundancy(settings.recovery),
            .in_band = true};
}

double seconds_in(Seconds time) {
    return time.count();
}

}  // namespace

ClientSession::ClientSession(rtsp::Url url, const ClientSettings& settings, Instant now)
    : settings_(settings),
      rtsp_(std::make_unique<RtspClient>(std::move(url), settings.limits, wanted_recovery(settings.receiver),
                                         settings.interleaved, now)) {
    if (settings.server_is_known) {
        rtsp_->persist();
    }
    seek(settings.start);
}

ClientSession::ClientSession(const sdp::Description& description, const ClientSettings& settings, Instant now)
    : settings_(settings), arrivals_(now) {
    // It may be joined at any point, so what the description says of a track's length and header does not apply.
    const sdp::Description joined{.title = description.title,
                                  .payload_type = description.payload_type,
                                  .channels = description.channels,
                                  .pre_skip = description.in_band ? description.pre_skip : 0,
                                  .credits = description.credits,
                                  .in_band = description.in_band};
    receiver_ =
        std::make_unique<Receiver>(Stream{.description = joined, .origin_known = false}, settings.receiver, now);
    cues_.emplace(joined);
}

// From the network

bool ClientSession::connected(rtsp::PortPair ports, Instant now) {
    return rtsp_ && rtsp_->connected(ports, now);
}

void ClientSession::disconnected(std::string_view cause, Instant now) {
    if (rtsp_) {
        rtsp_->disconnected(cause, now);
    }
}

void ClientSession::network_changed(Instant now) {
    if (rtsp_) {
        rtsp_->network_changed(now);
    }
}

void ClientSession::receive_bytes(std::string_view bytes, Instant now) {
    if (!rtsp_) {
        return;
    }
    const auto on_packet = [this, now](std::uint8_t, ByteView packet) { take_datagram(parse_datagram(packet), now); };
    rtsp_->receive_bytes(bytes);
    while (const auto event = rtsp_->next_event(on_packet, now)) {
        if (event->kind == RtspClient::Event::Kind::part) {
            take_part(event->part, event->body, now);
        } else {
            begin_stream(now);
        }
    }
}

void ClientSession::receive(const Datagram& datagram, Instant now) {
    if (!rtsp_ || !rtsp_->is_interleaved()) {
        take_datagram(datagram, now);
    }
}

/// The server reads no further ahead while nothing arrives, so a loss that never ends must count as silence in the end.
void ClientSession::note_withheld(const Datagram& datagram, Instant now) {
    if (!receiver_ || (rtsp_ && rtsp_->is_interleaved()) ||
        (has_reserve() && receiver_->has_heard() && now > arrivals_.latest_real() + settings_.limits.reconnect)) {
        return;
    }
    note_arrival(datagram, true, now);
    receiver_->note_withheld(arrivals_.end_frame(), now);
}

void ClientSession::take_datagram(const Datagram& datagram, Instant now) {
    if (!receiver_ || leaving_) {
        return;
    }
    if (is_starting()) {
        early_.keep(datagram);
        return;
    }
    if (!seek_to_) {
        receiver_->receive(datagram, now);
    }
    if (const auto cue = receiver_->take_cue()) {
        cues_->receive_carried(cue->part, rtsp_ ? std::nullopt : std::optional(cue->carrier * frame_samples));
    }
    note_arrival(datagram, false, now);
}

/// An outage that was too short for a reconnection may have cost a recording some of its music, which it then asks for
/// again. A reserve does that by itself.
void ClientSession::note_arrival(const Datagram& datagram, bool is_withheld, Instant now) {
    fell_silent_ = fell_silent_ && receiver_->is_finished();
    const auto first_missed = arrivals_.note(datagram, *receiver_, is_withheld, now);
    if (first_missed && next_frame() >= *first_missed && rtsp_ && rtsp_->is_streaming() &&
        settings_.receiver.is_recording && wants_retransmission(settings_.receiver.recovery) && !has_reserve() &&
        !stream()->description.live) {
        receiver_->pause();
        rtsp_->start();
    }
}

void ClientSession::begin_stream(Instant now) {
    const Stream& stream = rtsp_->stream();
    const auto position = std::exchange(seek_to_, std::nullopt);
    if (stream.description.live && !receiver_->continues_broadcast(stream)) {
        if (!receiver_->is_same_broadcast(stream)) {
            cues_->forget();
        }
        receiver_->join_live(stream, now);
    } else if (position) {
        receiver_->seek(stream, *position, now);
    } else {
        receiver_->resume(stream, now);
    }
    arrivals_ = ArrivalMonitor(now, stream.first_frame);
    cues_->restart(next_frame());
    for (const Datagram& datagram : early_.all()) {
        take_datagram(datagram, now);
    }
    early_.clear();
}

void ClientSession::take_part(std::size_t number, std::string_view part, Instant now) {
    if (number >= first_cues_part) {
        cues_->receive(bytes_of(part));
        return;
    }
    const PartStatus status = receiver_->receive_part(number, bytes_of(part), now);
    if (is_bad(status) && !std::exchange(warned_of_parts_, true)) {
        notices_.push_back(fmt::format("part {} of the header is of no use: {}; losses may be repaired less well",
                                       number, part.empty() ? "the server refused it" : describe(status)));
    }
}

// From the user

void ClientSession::set_paused(bool paused) {
    if (!rtsp_ || std::exchange(paused_, paused) == paused) {
        return;
    }
    if (receiver_ && paused) {
        receiver_->pause();
    } else if (receiver_ && !seek_to_) {
        receiver_->unpause();
    }
    if (paused) {
        rtsp_->pause();
    } else if (!receiver_ || !receiver_->reads_ahead() || !holds_rest()) {
        rtsp_->start();
    }
}

void ClientSession::seek(SampleIndex position) {
    if (!rtsp_) {
        return;
    }
    position = std::clamp<SampleIndex>(position, 0, receiver_ ? receiver_->facts().samples : max_track_samples);
    if (receiver_ && !seek_to_ && receiver_->seek_in_reserve(position)) {
        if (!paused_ && !rtsp_->wants_stream() && !holds_rest()) {
            rtsp_->start();
        }
        return;
    }
    seek_to_ = position;
    if (receiver_) {
        receiver_->pause();
    }
    if (!paused_) {
        rtsp_->start();
    }
}

void ClientSession::give_up_network() {
    if (rtsp_) {
        rtsp_->disconnect();
        reconnecting_ = false;
    }
}

void ClientSession::hurry(Instant now) {
    if (receiver_ && !seek_to_) {
        receiver_->hurry(now);
    }
}

void ClientSession::leave(Instant now) {
    leaving_ = true;
    uplink_.clear();
    if (rtsp_) {
        rtsp_->leave(now);
    }
}

// From time

void ClientSession::advance(Instant now) {
    if (!rtsp_) {
        advance_without_server(now);
        return;
    }
    if (!receiver_ && !leaving_) {
        open_receiver(now);
    }
    if (!receiver_ || leaving_) {
        rtsp_->advance({}, now);
    } else {
        check_stream(now);
        if (!rtsp_->is_set_up() && !rtsp_->has_ended()) {
            udp_works_ = false;
            uplink_.forget_probes();
            early_.clear();
            earlier_connections_ = receiver_->stats().bytes;
        }
        if (has_reserve() && receiver_->held_frames() > 0 && settings_.limits.reconnect.count() > 0) {
            rtsp_->hold_on_until(now + held());
        }
        rtsp_->advance(next_start(), now);
        follow_outage();
        request_parts();
        if (now >= probe_deadline()) {
            uplink_.probe(now);
        }
        make_report(now);
    }
    if (failure_is_due()) {
        failure_ = rtsp_->failure();
    }
}

RtspClient::Start ClientSession::next_start() const {
    if (seek_to_) {
        return {receiver_->seek_frame(*seek_to_)};
    }
    const Stream& stream = receiver_->stream();
    const FrameIndex frame = receiver_->resume_frame();
    const bool resumes = stream.description.live && has_reserve() && receiver_->frame_deadline() != never;
    return {frame, resumes ? std::optional(rtsp::Resume{frame, stream.timestamp_of(frame)}) : std::nullopt};
}

void ClientSession::request_parts() {
    if (!rtsp_->is_streaming()) {
        return;
    }
    while (const auto number = cues_->take_wanted(receiver_->horizon())) {
        rtsp_->request_part(*number);
    }
    while (const auto number = receiver_->take_wanted_part()) {
        rtsp_->request_part(*number);
    }
}

void ClientSession::open_receiver(Instant now) {
    const auto& description = rtsp_->description();
    if (!description) {
        return;
    }
    receiver_ = std::make_unique<Receiver>(Stream{*description}, settings_.receiver, now);
    cues_.emplace(*description);
    arrivals_ = ArrivalMonitor(now);
    const TrackFacts& facts = receiver_->facts();
    if (settings_.start > 0 && settings_.start >= facts.samples) {
        failure_ = fmt::format("cannot start at {:g} s: the track lasts {:g} s",
                               seconds_in(rtp::Samples(settings_.start)), facts.seconds());
        leave(now);
    } else {
        seek(position());
    }
}

void ClientSession::advance_without_server(Instant now) {
    if (now >= silence_deadline() && !arrivals_.has_any()) {
        failure_ = fmt::format("no audio came in {:g} s", seconds_in(settings_.limits.reconnect));
    } else if (now >= silence_deadline()) {
        receiver_->interrupt();
        fell_silent_ = true;
    }
}

/// Decides whether the stream that the server is sending is still of use.
void ClientSession::check_stream(Instant now) {
    if (!rtsp_->is_streaming()) {
        return;
    }
    if (arrivals_.has_any()) {
        udp_works_ = true;
    }
    if (arrivals_.end_frame() > stream()->first_frame ||
        (has_reserve() && !receiver_->is_fetching() && !arrivals_.has_bye())) {
        rtsp_->note_audio();
    }
    arrivals_.expect(expects_packets(), now);
    if (receiver_->is_cut_short()) {
        rtsp_->drop_connection("the server said goodbye", now);
    } else if (now >= silence_deadline() && awaits_first_udp()) {
        notices_.push_back(fmt::format("no UDP came in {:g} s, so the audio now comes inside the RTSP connection",
                                       seconds_in(settings_.limits.udp)));
        rtsp_->fall_back(now);
    } else if (now >= silence_deadline()) {
        rtsp_->drop_connection(fmt::format("the server went silent for {:g} s", seconds_in(settings_.limits.silence)),
                               now);
    } else if (has_fallen_behind()) {
        seek(position());
    }
}

/// Whether the output was held up, and the server has gone on without it.
bool ClientSession::has_fallen_behind() const {
    if (has_reserve()) {
        return receiver_->excess_delay() > (settings_.receiver.on_demand ? max_card_lag : max_buffer);
    }
    const FrameIndex held = arrivals_.end_frame() - next_frame();
    return held > JitterBuffer::base_frames ||
           (settings_.receiver.on_demand && held * frame_duration > receiver_->target_delay() + max_card_lag);
}

/// Tells of the start and the end of an outage. One that leaves nothing of the track missing goes untold.
void ClientSession::follow_outage() {
    const auto& outage = rtsp_->outage();
    if (outage && has_reserve() && holds_rest()) {
        give_up_network();
    }
    if (outage && !rtsp_->is_set_up()) {
        receiver_->interrupt();
    }
    if (outage && !reconnecting_ && !rtsp_->has_ended() && (seek_to_ || receiver_->is_cut_short())) {
        reconnecting_ = true;
        notices_.push_back(
            fmt::format("{}; reconnecting for up to {:g} s", *outage, seconds_in(settings_.limits.reconnect)));
    } else if (!outage && std::exchange(reconnecting_, false)) {
        notices_.push_back(fmt::format("reconnected; going on from {:.1f} s", seconds_in(rtp::Samples(position()))));
    }
}

/// A report that the driver has not taken yet holds the next one back.
void ClientSession::make_report(Instant now) {
    const auto report = uplink_.holds_report() ? std::nullopt : receiver_->take_report(now);
    if (report && rtsp_->is_streaming() && rtsp_->is_interleaved()) {
        rtsp_->send_interleaved(*report);
    } else if (report && rtsp_->is_streaming()) {
        uplink_.report(*report);
    }
}

// To the driver

std::optional<DecodedFrame> ClientSession::play(Instant now) {
    return withholds_frames() ? std::nullopt : receiver_->play(now);
}

/// Datagrams come first, since a probe must be ahead of PLAY.
std::optional<NetworkTask> ClientSession::next_task() {
    if (!rtsp_) {
        return std::nullopt;
    }
    const auto datagram = uplink_.next_task(rtsp_->transport(), udp_source());
    return datagram ? datagram : rtsp_->next_task();
}

std::optional<std::string> ClientSession::next_notice() {
    if (notices_.empty()) {
        return std::nullopt;
    }
    std::string notice = std::move(notices_.front());
    notices_.pop_front();
    return notice;
}

Instant ClientSession::deadline() const {
    if (!rtsp_) {
        return failure_ ? never : silence_deadline();
    }
    if (failure_is_due()) {
        return Instant::min();
    }
    if (!receiver_ || leaving_) {
        return !leaving_ && rtsp_->description() ? Instant::min() : rtsp_->deadline();
    }
    const Instant reports = rtsp_->is_streaming() && !failure_ ? receiver_->report_deadline() : never;
    return std::min({rtsp_->deadline(), silence_deadline(), probe_deadline(), reports});
}

Instant ClientSession::frame_deadline() const {
    return withholds_frames() ? never : receiver_->frame_deadline();
}

// State

bool ClientSession::is_finished() const {
    return receiver_ && !seek_to_ && receiver_->is_finished() && !receiver_->is_cut_short();
}

const char* ClientSession::udp_source() const {
    return rtsp_ && !rtsp_->transport().source.empty() ? rtsp_->transport().source.c_str() : nullptr;
}

SampleIndex ClientSession::position() const {
    return seek_to_ ? *seek_to_ : receiver_->position();
}

bool ClientSession::comes_in_real_time() const {
    return receiver_ && (stream()->description.live || (stream()->round_trip && !has_reserve()));
}

Instant::duration ClientSession::held() const {
    return receiver_ && !seek_to_ ? receiver_->held_frames() * frame_duration : Instant::duration();
}

Stats ClientSession::stats() const {
    Stats stats = receiver_ ? receiver_->stats() : Stats();
    stats.ignored += rejected_;
    if (const auto sent = rtsp_ ? rtsp_->sent() : std::nullopt) {
        stats.bytes = earlier_connections_ + *sent;
    }
    return stats;
}

FrameIndex ClientSession::next_frame() const {
    return (receiver_->facts().pre_skip + receiver_->position()) / frame_samples;
}

/// A frame beyond all that has come may never have been sent, and then another stream will bring it. A file can wait to
/// find out. A sound card that has begun to play cannot. A track with a reserve decides for itself.
bool ClientSession::withholds_frames() const {
    if (!receiver_ || leaving_ || failure_) {
        return true;
    }
    const bool may_wait = rtsp_ && !receiver_->reads_ahead() && !receiver_->holds_rest() &&
                          (!settings_.receiver.on_demand || !arrivals_.has_any());
    return may_wait && !arrivals_.has_bye() && next_frame() >= arrivals_.end_frame();
}

/// Whether the server has been given up on, nothing is left to play, and `failure` is yet to say so.
bool ClientSession::failure_is_due() const {
    return !failure_ && !leaving_ && rtsp_->failure() && !is_finished() && frame_deadline() == never;
}

bool ClientSession::expects_packets() const {
    if (!rtsp_) {
        return !fell_silent_;
    }
    if (has_reserve()) {
        return rtsp_->is_streaming() && receiver_->is_fetching();
    }
    return rtsp_->is_streaming() && !arrivals_.has_bye() && arrivals_.end_frame() < receiver_->facts().frames();
}

/// When the wait for the next datagram ends.
Instant ClientSession::silence_deadline() const {
    const TimeLimits& limits = settings_.limits;
    // Ghostnote's server says goodbye to a group, so silence from it is an outage, and is waited out as one.
    const bool is_patient = !rtsp_ && (!arrivals_.has_any() || stream()->description.in_band);
    const auto limit = awaits_first_udp() ? limits.udp : is_patient ? limits.reconnect : limits.silence;
    return expects_packets() ? arrivals_.silent_at(limit) : never;
}

/// A pause or a full reserve sends no probes, so that a phone's radio can sleep: one goes ahead of the next PLAY or
/// burst.
Instant ClientSession::probe_deadline() const {
    const bool is_between_bursts = has_reserve() && rtsp_->is_streaming() && !expects_packets();
    if (!rtsp_->is_set_up() || rtsp_->is_interleaved() || !rtsp_->wants_stream() || is_between_bursts) {
        return never;
    }
    return uplink_.probe_deadline(expects_packets() ? std::optional(arrivals_.latest()) : std::nullopt);
}

}  // namespace ghostnote
