#include "client/session/arrival_monitor.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {

std::optional<FrameIndex> ArrivalMonitor::note(const Datagram& datagram, const Receiver& receiver, bool is_withheld,
                                               Instant now) {
    const Stream& stream = receiver.stream();
    const auto* const report = std::get_if<rtcp::Compound>(&datagram);
    const auto* const packet = std::get_if<rtp::Packet>(&datagram);
    const bool follows_outage = has_any_ && now > latest_ + shortest_outage;
    const FrameIndex old_end = end_frame_;
    FrameIndex sent_before = old_end;
    bool is_ours = true;
    if (report != nullptr && stream.is_from_sender(*report)) {
        has_bye_ = has_bye_ || report->bye;
        sent_before = report->sender_report ? stream.first_frame + report->sender_report->packets : old_end;
    } else if (packet != nullptr && stream.is_audio(*packet)) {
        sent_before =
            stream.is_bare() ? receiver.heard_end() - 1 : stream.time_of(packet->timestamp, old_end) / frame_samples;
        end_frame_ = std::max(old_end, sent_before + 1);
    } else {
        is_ours = packet != nullptr &&
                  ((is_withheld && stream.could_be_origin(*packet)) ||
                   (stream.has_reserve() && packet->ssrc == rtp::retransmission_ssrc(stream.origin.ssrc)));
    }
    has_any_ = has_any_ || is_ours;
    latest_ = is_ours ? now : latest_;
    latest_real_ = is_withheld ? latest_real_ : latest_;
    return follows_outage && sent_before > old_end ? std::optional(old_end) : std::nullopt;
}

void ArrivalMonitor::expect(bool expected, Instant now) {
    if (!std::exchange(were_expected_, expected) && expected) {
        latest_ = latest_real_ = now;
    }
}

EarlyDatagrams::EarlyDatagrams() {
    datagrams_.reserve(capacity);
    payloads_.reserve(capacity * max_packet_bytes);
}

void EarlyDatagrams::keep(Datagram datagram) {
    auto* const packet = std::get_if<rtp::Packet>(&datagram);
    const std::size_t size = packet != nullptr ? packet->payload.size() : 0;
    if (datagrams_.size() == capacity || payloads_.size() + size > payloads_.capacity()) {
        return;
    }
    if (packet != nullptr) {
        ByteWriter(payloads_).append(packet->payload);
        packet->payload = ByteView(payloads_).last(size);
    } else if (auto* const report = std::get_if<rtcp::Compound>(&datagram)) {
        // These point into the datagram, and a listener has no use for them.
        report->cname = {};
        report->nack.reset();
        report->arrivals.reset();
    }
    datagrams_.push_back(datagram);
}

void EarlyDatagrams::clear() {
    datagrams_.clear();
    payloads_.clear();
}

}  // namespace ghostnote
