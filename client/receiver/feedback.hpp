#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "client/receiver/arrival_log.hpp"
#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/playout_clock.hpp"
#include "client/receiver/stats.hpp"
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

    /// How many packets of audio, of repeats and of redundancy a report covers at most. It then fits one datagram.
    static constexpr std::array<std::int64_t, 3> max_logged{256, 128, 32};
    static constexpr std::size_t max_arrival_bytes = 3 * rtcp::ArrivalReport::block_bytes(0) + 2 * (256 + 128 + 32);

    /// The first report is due at `now`.
    explicit ReceptionReporter(Instant now) : meter_(now, {}), start_(now), next_report_(now) {}

    /// Counts an audio packet that came by itself. `time` is the stream time of its timestamp. Leave it out if packets
    /// are not sent at their times, since jitter cannot be measured then.
    void count(const rtp::Origin& origin, rtp::SequenceNumber sequence, std::optional<SampleIndex> time, Instant now);

    /// Logs the arrival of any packet of the stream: audio, a repeat or redundancy.
    void log_arrival(const rtp::Origin& origin, const rtp::Packet& packet, Instant now);

    void receive(const rtcp::Compound& compound, Instant now);

    /// A report on the stream with this origin. The next is due an interval later.
    rtcp::Compound report(const rtp::Origin& origin, Instant now);

    /// The latest arrivals, which are written into `blocks`. That needs room for `max_arrival_bytes`.
    rtcp::ArrivalReport arrivals(Instant now, Bytes& blocks);

    [[nodiscard]] Instant deadline() const { return next_report_; }

    /// When it last reported.
    [[nodiscard]] Instant last_report() const { return last_report_; }
    [[nodiscard]] bool has_new_arrivals() const;
    [[nodiscard]] Instant::duration reordering() const { return logs_[0].reordering(); }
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
    Instant last_report_ = Instant::min();
    std::array<ArrivalLog, max_logged.size()> logs_;  ///< By how far the SSRC is from the audio's.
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
        rtcp::Nack::entry_bytes * (JitterBuffer::base_frames / rtcp::Nack::mask_bits + 1);

    /// What it decides from.
    struct Situation {
        const Stream& stream;
        const JitterBuffer& buffer;
        const PlayoutClock& clock;
        const ReceptionReporter& path;
        FrameIndex known_sent;  ///< Every frame before this one has left the server.
        FrameIndex end;         ///< The end of the track.
    };

    explicit NackRequester(FrameIndex buffer_frames);

    /// The entries of a NACK for all that is due, valid until the next call. Empty if nothing is.
    ByteView collect(const Situation& situation, Instant now);

    /// When `collect` next has work, unless the situation changes. With a reserve there is no hurry, and requests wait
    /// for the next report.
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

    void collect_on_time(const Situation& situation, Instant now);
    void collect_ahead(const Situation& situation, Instant now);

    std::vector<Asked> asked_;
    Bytes entries_;
};

/// Decides when a receiver sends RTCP, and writes each datagram: the report, any requests, and what paces the server.
/// Allocates only when constructed.
class FeedbackSender {
public:
    /// What it decides from.
    struct Situation {
        const Stream& stream;
        const JitterBuffer& buffer;
        const PlayoutClock& clock;
        const Stats& stats;
        FrameIndex known_sent = 0;  ///< Every frame before this one has left the server.
        FrameIndex end = 0;         ///< The end of the track.
        bool may_request = false;   ///< Missing packets are to be asked for.

        // With a reserve.
        FrameIndex window_end = 0;  ///< The first frame that is not wanted yet.
        bool is_fetching = false;   ///< Packets that are wanted are still to come.
    };

    /// The first report is due at `now`.
    FeedbackSender(FrameIndex buffer_frames, Instant now);

    /// The same for a new stream.
    void restart(Instant now);

    /// The datagram that is due, valid until another is given.
    std::optional<ByteView> take(const Situation& situation, Instant now);

    /// When `take` next has something, unless the situation changes.
    [[nodiscard]] Instant deadline(const Situation& situation) const;

    /// It is to be told of all that arrives.
    ReceptionReporter& reporter() { return reporter_; }

    [[nodiscard]] std::optional<Instant::duration> round_trip() const { return reporter_.round_trip(); }

private:
    [[nodiscard]] Instant regular_deadline(const Situation& situation) const;
    [[nodiscard]] NackRequester::Situation for_requester(const Situation& situation) const;

    ReceptionReporter reporter_;
    NackRequester requester_;
    Bytes datagram_;
    Bytes arrival_blocks_;
};

}  // namespace ghostnote
