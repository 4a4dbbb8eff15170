#include "server/net/whep_listener.hpp"

#include <utility>

namespace ghostnote {

WhepListener::WhepListener(ListenerStatus status, Admission::Ticket ticket, std::shared_ptr<WebRtcPeer> peer,
                           std::shared_ptr<const std::atomic<bool>> is_deleted)
    : status_(std::move(status)),
      ticket_(std::move(ticket)),
      peer_(std::move(peer)),
      is_deleted_(std::move(is_deleted)) {}

void WhepListener::start() {
    peer_->on_report = [this](const rtcp::Compound& report) { receive(report); };
}

void WhepListener::take_turn(Instant now) {
    const StreamSource& source = *status_.source;
    if (*is_deleted_ || peer_->has_ended() || source.state() == StreamSource::State::failed ||
        (sender_ && sender_->deadline() == never)) {
        close();
        return;
    }
    if (!sender_ && peer_->is_connected() && source.state() == StreamSource::State::ready) {
        const FrameIndex first = source.info().broadcast ? source.frame_on_air(now) : 0;
        // Half a frame early, so that each packet is due well before its turn, however late this turn has come.
        sender_.emplace(status_.source, peer_->origin, now - Instant::duration(frame_duration) / 2,
                        std::chrono::system_clock::now(), SenderSettings{.first_frame = first});
    }
    send_due(loses_turn(), now);
}

void WhepListener::send_due(bool loses, Instant now) {
    for (; const auto channel = sender_ ? sender_->poll(now, datagram_) : std::nullopt; datagram_.clear()) {
        if (!loses || channel != Channel::rtp) {
            peer_->send(datagram_);
        }
    }
}

void WhepListener::receive(const rtcp::Compound& report) {
    if (sender_) {
        sender_->receive(report, std::chrono::steady_clock::now());
    }
    if (report.reception && report.reception->source == peer_->origin.ssrc) {
        reported_loss_.take(*report.reception);
    }
}

void WhepListener::say_goodbye() {
    if (const Instant now = std::chrono::steady_clock::now(); sender_) {
        sender_->stop(now);
        send_due(false, now);
    }
}

void WhepListener::close() {
    open_ = false;
    sender_.reset();
    ticket_ = {};
}

std::optional<ListenerStatus> WhepListener::status() const {
    if (!sender_) {
        return std::nullopt;
    }
    ListenerStatus status = status_;
    status.frame = sender_->next_frame();
    status.playing = true;
    status.transport = AudioTransport::webrtc;
    status.reception = sender_->reception();
    status.loss = reported_loss_.loss();
    status.round_trip = sender_->round_trip();
    status.bitrate = sender_->bitrate();
    return status;
}

}  // namespace ghostnote
