#pragma once

#include <optional>

#include "client/session/rtsp_client.hpp"

namespace ghostnote {

/// What a client sends to the server by UDP: the probes that keep a NAT open, which it makes and times, and the
/// receiver's reports.
class UdpUplink {
public:
    /// When the next probe is due. `silent_since` is set while packets should be coming: if they stop, the NAT may have
    /// changed the port, and then the sooner the better.
    [[nodiscard]] Instant probe_deadline(std::optional<Instant> silent_since) const;

    /// Queues a probe for each of the two ports.
    void probe(Instant now);

    /// For a new connection: the next probe is due at once, and has the first number.
    void forget_probes();

    /// Queues a report, which must stay valid until it has been taken.
    void report(ByteView datagram) { report_ = datagram; }
    [[nodiscard]] bool holds_report() const { return !report_.empty(); }

    /// Drops all that is queued.
    void clear();

    /// Sends the next datagram, probes first. `host` is as in `NetworkTask`.
    std::optional<NetworkTask> next_task(const rtsp::Transport& transport, const char* host);

private:
    ByteView write_probe(const rtsp::Transport& transport);

    std::optional<Instant> last_probe_;
    rtp::SequenceNumber probe_sequence_;  ///< SRTP allows each number only once under a key.
    Bytes probe_;
    bool rtp_probe_due_ = false;
    bool rtcp_probe_due_ = false;
    ByteView report_;
};

}  // namespace ghostnote
