#include "client/session/rtsp_player.hpp"

#include <algorithm>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// Probes keep a NAT open. When packets stop it may have changed the port, and then the sooner the better.
/// A pause sends none, so that a phone's radio can sleep: one goes ahead of the next PLAY.
constexpr auto probe_interval = 1s;
constexpr auto urgent_probe_interval = 60ms;

/// All that can come in the time that an answer may take.
constexpr std::size_t max_early_packets = 512;

/// A sound card that is further behind its target than this, as after Ctrl-Z, would take too long to catch up.
constexpr auto max_card_lag = 3s;

double seconds(std::chrono::duration<double> time) {
    return time.count();
}

Stream stream_to_come(const Control& control) {
    return {control.description().value_or(sdp::Description())};
}

}  // namespace

RtspPlayer::RtspPlayer(Control& control, ClientSettings settings, Warn notify, Instant now)
    : control_(control),
      settings_(std::move(settings)),
      notify_(notify ? std::move(notify) : [](std::string_view) {}),
      receiver_(stream_to_come(control), settings_.receiver, now),
      gate_(stream_to_come(control), settings_.loss),
      uplink_(settings_.uplink_loss, now),
      watch_(stream_to_come(control), now) {
    if (settings_.start > 0 && settings_.start >= receiver_.facts().samples) {
        throw Error("cannot start at {:g} s: the track lasts {:g} s", seconds(rtp::Samples(settings_.start)),
                    receiver_.facts().seconds());
    }
    seek(settings_.start);
}

void RtspPlayer::pause() {
    paused_ = true;
    receiver_.pause();
    control_.pause();
}

void RtspPlayer::resume() {
    if (std::exchange(paused_, false)) {
        control_.start();
    }
}

void RtspPlayer::seek(SampleIndex position) {
    seek_to_ = std::clamp<SampleIndex>(position, 0, receiver_.facts().samples);
    receiver_.pause();
    if (!paused_) {
        control_.start();
    }
}

void RtspPlayer::feed(std::string_view bytes, Instant now) {
    control_.feed(
        bytes, [&](std::uint8_t, ByteView packet) { take_packet(packet, now); }, now);
}

void RtspPlayer::receive(ByteView datagram, Instant now) {
    if (!control_.is_interleaved()) {
        take_packet(datagram, now);
    }
}

void RtspPlayer::take_packet(ByteView packet, Instant now) {
    if (control_.is_starting()) {
        if (early_.size() < max_early_packets) {
            early_.emplace_back(packet.begin(), packet.end());
        }
        return;
    }
    const bool dropped = !control_.is_interleaved() && gate_.drops(packet);
    // A loss model that lets nothing through stands for a firewall, unless the point is to hear the concealment.
    if (!dropped || !doubts_udp() || settings_.receiver.recovery == Recovery::none) {
        watch_.note(packet, now);
    }
    if (!dropped && !seek_to_) {
        receiver_.receive(packet, now);
    }
}

void RtspPlayer::advance(Instant now) {
    check_stream(now);
    if (!control_.is_set_up() && !control_.ended()) {
        udp_works_ = false;
        last_probe_.reset();
        early_.clear();
        earlier_bytes_ = receiver_.stats().bytes;
    }
    if (const auto stream =
            control_.advance(seek_to_ ? receiver_.seek_frame(*seek_to_) : receiver_.resume_frame(), now)) {
        begin(*stream, now);
    }
    check_control();
    exchange_parts(now);
    send_probes(now);
    send_reports(now);
}

void RtspPlayer::begin(const Stream& stream, Instant now) {
    const auto position = std::exchange(seek_to_, std::nullopt);
    if (stream.description.live) {
        receiver_.tune_in(stream, now);
        jumped_ = true;
    } else if (position) {
        receiver_.seek(stream, *position, now);
        jumped_ = true;
    } else {
        receiver_.carry_on(stream, now);
    }
    gate_.carry_on(stream);
    watch_ = Watch(stream, now);
    for (const Bytes& packet : std::exchange(early_, {})) {
        take_packet(packet, now);
    }
}

void RtspPlayer::check_stream(Instant now) {
    if (!control_.is_streaming()) {
        return;
    }
    if (watch_.heard()) {
        udp_works_ = true;
        control_.confirm();
    }
    const FrameIndex held = watch_.end_frame() - next_frame();
    if (receiver_.cut_short()) {
        control_.lose("the server said goodbye", now);
    } else if (now >= patience_ends() && doubts_udp()) {
        notify_(fmt::format("no UDP came in {:g} s, so the audio now comes inside the RTSP connection",
                            seconds(settings_.udp_limit)));
        control_.fall_back(now);
    } else if (now >= patience_ends()) {
        control_.lose(fmt::format("the server went silent for {:g} s", seconds(settings_.silence_limit)), now);
    } else if (held > JitterBuffer::capacity_frames ||
               (settings_.receiver.on_demand && held * frame_duration > receiver_.target_delay() + max_card_lag)) {
        seek(position());  // The output was held up, and the server has gone on without it.
    }
}

/// Follows the start and the end of an outage.
void RtspPlayer::check_control() {
    const auto& outage = control_.outage();
    if (outage && !control_.is_set_up()) {
        receiver_.interrupt();
    }
    if (outage && !in_outage_ && !control_.ended() && (seek_to_ || receiver_.cut_short())) {
        in_outage_ = true;
        notify_(fmt::format("{}; reconnecting for up to {:g} s", *outage, seconds(settings_.reconnect_limit)));
        if (settings_.receiver.on_demand && !seek_to_ && watch_.heard() && next_frame() > watch_.end_frame()) {
            seek(watch_.end_frame() * frame_samples -
                 receiver_.facts().pre_skip);  // A card has played on into the gap.
        }
    } else if (!outage && std::exchange(in_outage_, false)) {
        notify_(fmt::format("reconnected; going on from {:.1f} s", seconds(rtp::Samples(position()))));
    }
    if (has_failed()) {
        throw Error("{}", control_.failure().value_or(""));
    }
}

void RtspPlayer::exchange_parts(Instant now) {
    while (const auto part = control_.dialogue().take_part()) {
        const PartStatus status = receiver_.receive_part(part->number, part->bytes, now);
        if (is_bad(status) && !std::exchange(warned_of_parts_, true)) {
            notify_(fmt::format("part {} of the header is of no use: {}; losses may be repaired less well",
                                part->number, part->bytes.empty() ? "the server refused it" : describe(status)));
        }
    }
    while (const auto number = control_.is_streaming() ? receiver_.take_wanted_part() : std::nullopt) {
        control_.dialogue().request_part(*number);
    }
}

void RtspPlayer::send_probes(Instant now) {
    if (now >= next_probe()) {
        last_probe_ = now;
        const Bytes probe = rtsp::write_probe(control_.dialogue().transport().ssrc.value_or(rtp::Ssrc()));
        send(&rtsp::PortPair::rtp, probe, now);
        send(&rtsp::PortPair::rtcp, probe, now);
    }
}

void RtspPlayer::send_reports(Instant now) {
    while (const auto report = receiver_.take_datagram(now)) {
        if (control_.is_streaming() && control_.is_interleaved()) {
            control_.dialogue().send_report(*report);
        } else if (control_.is_streaming()) {
            send(&rtsp::PortPair::rtcp, *report, now);
        }
    }
}

void RtspPlayer::send(std::uint16_t rtsp::PortPair::*port, ByteView bytes, Instant now) {
    const rtsp::Transport& transport = control_.dialogue().transport();
    if (transport.server_ports && !uplink_.drops(now)) {
        outgoing_.push_back(
            {transport.client_ports.*port, *transport.server_ports.*port, Bytes(bytes.begin(), bytes.end())});
    }
}

std::optional<RtspPlayer::Outgoing> RtspPlayer::take_datagram() {
    if (outgoing_.empty()) {
        return std::nullopt;
    }
    Outgoing datagram = std::move(outgoing_.front());
    outgoing_.pop_front();
    return datagram;
}

std::optional<std::span<const float>> RtspPlayer::play(Instant now) {
    return must_wait() ? std::nullopt : receiver_.play(now);
}

/// A frame beyond all that has come may never have been sent, and then another stream will bring it. A file can wait to
/// find out. A sound card that has begun to play cannot.
bool RtspPlayer::must_wait() const {
    const bool may_wait = !settings_.receiver.on_demand || !watch_.heard();
    return may_wait && !watch_.heard_bye() && next_frame() >= watch_.end_frame();
}

FrameIndex RtspPlayer::next_frame() const {
    return (receiver_.facts().pre_skip + receiver_.position()) / frame_samples;
}

/// Not before all that had come has been played.
bool RtspPlayer::has_failed() const {
    return control_.failure() && !finished() && frame_deadline() == never;
}

bool RtspPlayer::expects_packets() const {
    return control_.is_streaming() && !watch_.heard_bye() && watch_.end_frame() < receiver_.facts().frames();
}

Instant RtspPlayer::patience_ends() const {
    return expects_packets() ? watch_.last_heard() + (doubts_udp() ? settings_.udp_limit : settings_.silence_limit)
                             : never;
}

Instant RtspPlayer::next_probe() const {
    if (!control_.is_set_up() || control_.is_interleaved() || paused_) {
        return never;
    }
    if (!last_probe_) {
        return Instant::min();
    }
    const Instant urgent = std::max(*last_probe_, watch_.last_heard()) + urgent_probe_interval;
    return std::min<Instant>(*last_probe_ + probe_interval, expects_packets() ? urgent : never);
}

Instant RtspPlayer::deadline() const {
    if (has_failed()) {
        return Instant::min();
    }
    // The receiver's deadline is for its frames too, and so is of no use while they wait.
    const Instant reports = must_wait() || paused_ ? never : receiver_.deadline();
    return std::min({control_.deadline(), patience_ends(), next_probe(), reports});
}

Stats RtspPlayer::stats() const {
    Stats stats = receiver_.stats();
    if (const auto& sent = control_.dialogue().sent()) {
        stats.bytes = earlier_bytes_ + *sent;
    }
    return stats;
}

}  // namespace ghostnote
