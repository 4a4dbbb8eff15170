#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "client/receiver/stats.hpp"
#include "common/codec/opus.hpp"
#include "proto/rtp/packet.hpp"

namespace ghostnote {

/// Follows one source of Opus packets at a time, and places its packets on one timeline, whatever its SSRC, timestamps
/// and sequence numbers do. It tells a pause (DTX) from a loss by the sequence numbers, and from a jump by the clock.
///
/// A packet that does not fit the source is held on probation (RFC 3550, appendix A.1), and is dropped as soon as the
/// source goes on. If the source stays silent, and two held packets agree, all of their run is placed after it.
/// Allocates only when constructed.
class SourceTracker {
public:
    /// How long after its next packet was due a source is given up.
    static constexpr std::chrono::milliseconds patience{100};

    /// The same in favour of another SSRC, if that has been sending at the same time, or if the source makes pauses.
    static constexpr std::chrono::milliseconds long_patience{1000};

    /// A gap in the timestamps is a jump if the packet after it comes this much before its time.
    static constexpr std::chrono::milliseconds max_lead{250};

    /// A packet and its place. Times are stream times, and multiples of `min_piece_samples`.
    struct Placed {
        rtp::Packet packet;
        Instant arrival;
        SampleIndex time = 0;
        SampleIndex pause_from = 0;  ///< The source paused between these two, before the packet.
        SampleIndex pause_to = 0;
        bool begins_run = false;  ///< Its numbers have nothing to do with those of the packets before it.
    };

    /// Of the packets that were held, it places only those that came within `max_age`.
    explicit SourceTracker(Instant::duration max_age);

    /// Forgets the source. The next begins at this frame.
    void restart(FrameIndex frame);

    /// The same, where the source and its first packet are known, and that is due at `now`.
    void restart(FrameIndex frame, const rtp::Origin& origin, Instant now);

    /// Takes a packet, which must stay valid while there is something to `take`. No new run begins before frame
    /// `front`. Packets that turn out to be of no use are counted in `stats`.
    void add(const rtp::Packet& packet, PacketShape shape, FrameIndex front, Instant now, Stats& stats);

    /// The next packet that has a place, valid until `add`. Call until there is none.
    std::optional<Placed> take(Stats& stats);

private:
    struct Arrival {
        rtp::Packet packet;
        PacketShape shape;
        Instant time;
        bool is_duplicate = false;
    };

    /// The newest packet of the source, from which the others are placed.
    struct Newest {
        rtp::Origin numbers;
        PacketShape shape;
        SampleIndex time = 0;
        Instant arrival;
        Instant due;  ///< When it would have come if nothing had held it up.
    };

    std::optional<Placed> place(Arrival& arrival);
    std::optional<Placed> place_newer(const Arrival& arrival, std::int64_t steps, SampleIndex offset);
    std::optional<Placed> place_older(Arrival& arrival, std::int64_t steps, SampleIndex offset);

    void hold(Arrival arrival, Stats& stats);
    void drop_held(Stats& stats);
    [[nodiscard]] bool has_lost_source(rtp::Ssrc next, Instant now) const;
    [[nodiscard]] bool follows_held_jump(const rtp::Packet& packet) const;
    [[nodiscard]] std::optional<std::size_t> find_start_of_run() const;
    Placed begin_run(const Arrival& first, FrameIndex front);
    void note_rival(rtp::Ssrc ssrc);

    Instant::duration max_age_;
    std::optional<Newest> newest_;
    SampleIndex end_ = 0;  ///< Of the newest packet that has been placed.
    bool makes_pauses_ = false;
    std::array<std::optional<rtp::SequenceNumber>, 1024> seen_;  ///< The latest of the source, each at its remainder.

    std::array<std::optional<rtp::Ssrc>, 8> rivals_;  ///< The last that were heard beside a source.
    std::size_t next_rival_ = 0;

    std::vector<Arrival> held_;
    Bytes held_payloads_;

    // What is left to `take`: one packet, and then perhaps the rest of those that were held.
    std::optional<Placed> placed_;
    std::optional<std::size_t> next_released_;
};

}  // namespace ghostnote
