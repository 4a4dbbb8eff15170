#include "client/session/udp_uplink.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

constexpr std::chrono::milliseconds probe_interval{1000};
constexpr std::chrono::milliseconds urgent_probe_interval{60};

}  // namespace

Instant UdpUplink::probe_deadline(std::optional<Instant> silent_since) const {
    if (!last_probe_) {
        return Instant::min();
    }
    const Instant urgent = silent_since ? std::max(*last_probe_, *silent_since) + urgent_probe_interval : never;
    return std::min<Instant>(*last_probe_ + probe_interval, urgent);
}

void UdpUplink::probe(Instant now) {
    last_probe_ = now;
    rtp_probe_due_ = rtcp_probe_due_ = true;
}

void UdpUplink::forget_probes() {
    last_probe_.reset();
    probe_sequence_ = {};
}

ByteView UdpUplink::write_probe(const rtsp::Transport& transport) {
    rtp::Packet probe = rtp::probe(transport.ssrc.value_or(rtp::Ssrc()));
    probe.sequence = std::exchange(probe_sequence_, probe_sequence_ + 1);
    probe_.clear();
    rtp::write(probe, probe_);
    return probe_;
}

void UdpUplink::clear() {
    rtp_probe_due_ = rtcp_probe_due_ = false;
    report_ = {};
}

std::optional<NetworkTask> UdpUplink::next_task(const rtsp::Transport& transport, const char* host) {
    const auto port = rtp_probe_due_ ? &rtsp::PortPair::rtp : &rtsp::PortPair::rtcp;
    const bool is_probe = std::exchange(rtp_probe_due_, false) || std::exchange(rtcp_probe_due_, false);
    const ByteView datagram = is_probe ? write_probe(transport) : std::exchange(report_, {});
    if (datagram.empty() || !transport.server_ports) {
        return std::nullopt;
    }
    return NetworkTask{.kind = NetworkTask::Kind::send,
                       .host = host,
                       .port = *transport.server_ports.*port,
                       .from_port = transport.client_ports.*port,
                       .bytes = datagram};
}

}  // namespace ghostnote
