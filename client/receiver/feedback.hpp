#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/playout_clock.hpp"
#include "client/receiver/stream.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtcp/round_trip.hpp"

// What a receiver tells the server by RTCP: how the stream is arriving, and which packets to send again.
namespace ghostnote {

/// Keeps the figures of a receiver report (RFC 3550, section 6.4), and says when one is due.
class ReceptionReporter {
public:
    /// Until audio comes, reports are what opens a NAT.
    static constexpr std::chrono::milliseconds opening_interval{100};
    static constexpr std::chrono::milliseconds interval{1000};

    /// The first report is due at `now`.
    explicit ReceptionReporter(Instant now) : meter_(now, {}), start_(now), next_report_(now) {}

    /// Counts an audio packet that came by itself. `time` is the stream time of its timestamp.
    void count(const rtp::Origin& origin, rtp::SequenceNumber sequence, SampleIndex time, Instant now);

    void receive(const rtcp::Compound& compound, Instant now);

    /// A report on the stream with this origin. The next is due an interval later.
    rtcp::Compound report(const rtp::Origin& origin, Instant now);

    [[nodiscard]] Instant deadline() const { return next_report_; }
    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return meter_.round_trip(); }

    /// The mean difference between the transit times of one packet and the next.
    [[nodiscard]] Instant::duration jitter() const { return jitter_; }

private:
    struct Counts {
        std::int64_t expected = 0;
        std::int64_t received = 0;
    };

    rtcp::RoundTripMeter meter_;
    Instant start_;
    Instant next_report_;
    Counts counts_;
    Counts reported_;
    Instant::duration transit_{};
    Instant::duration jitter_{};
};

/// Decides which missing packets to ask for, and when to ask again: for as long as the answer can come in time.
/// Allocates only when constructed.
class NackRequester {
public:
    /// The most bytes of entries that one call of `collect` makes.
    static constexpr std::size_t max_entry_bytes =
        rtcp::Nack::entry_bytes * (JitterBuffer::capacity_frames / rtcp::Nack::mask_bits + 1);

    /// What it decides from.
    struct Situation {
        const Stream& stream;
        const JitterBuffer& buffer;
        const PlayoutClock& clock;
        const ReceptionReporter& path;
        FrameIndex known_sent;  ///< Every frame before this one has left the server.
        FrameIndex end;         ///< The end of the track.
    };

    NackRequester();

    /// The entries of a NACK for all that is due, valid until the next call. Empty if nothing is.
    ByteView collect(const Situation& situation, Instant now);

    /// When `collect` next has work, unless the situation changes.
    [[nodiscard]] Instant deadline(const Situation& situation) const;

    /// Forgets what has been asked.
    void clear();

private:
    struct Asked {
        FrameIndex frame = -1;
        Instant again;
    };

    /// Calls `visit(frame, time)` for each frame that is missing, with the time of its next request.
    template <typename Visit>
    void for_each_missing(const Situation& situation, Visit visit) const;

    std::vector<Asked> asked_ = std::vector<Asked>(JitterBuffer::capacity_frames);
    Bytes entries_;
};

}  // namespace ghostnote
