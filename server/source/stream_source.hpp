#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/header/cue.hpp"
#include "proto/rtp/packet.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

/// The frames of a stream from `begin` up to `end`, as they lie in one `Track`.
struct PacketRange {
    std::shared_ptr<const Track> track;
    FrameIndex begin = 0;
    FrameIndex end = 0;
    FrameIndex offset = 0;  ///< The frame of the stream that is the track's first.

    [[nodiscard]] bool holds(FrameIndex frame) const { return frame >= begin && frame < end; }
    [[nodiscard]] ByteView packet(FrameIndex frame) const { return track->packets[frame - offset]; }
};

/// The timeline that all listeners of a live stream share.
struct Broadcast {
    Instant start;       ///< When frame 0 was due.
    rtp::Origin origin;  ///< Its sequence number and timestamp. Each listener has an SSRC of its own.

    /// A live input keeps time by its own clock, and not by `start`: each frame is due as soon as it is there.
    bool follows_input = false;

    [[nodiscard]] FrameIndex frame_at(Instant time) const { return (time - start) / frame_duration; }
};

/// What listeners are told of a source.
struct StreamInfo {
    TrackFacts facts;
    std::size_t header_parts = 0;
    std::uint32_t checksum = 0;
    std::optional<Broadcast> broadcast;  ///< Set if it is live.
    bool in_band = false;                ///< It has no sections, and its descriptions are in its packets' padding.
};

/// What a stream carries: a track, which may still be in analysis, the radio or a live input. Any thread may call, and
/// no call waits for work to be done.
class StreamSource {
public:
    enum class State : std::uint8_t { preparing, ready, failed };

    StreamSource() = default;
    StreamSource(const StreamSource&) = delete;
    StreamSource& operator=(const StreamSource&) = delete;
    virtual ~StreamSource() = default;

    /// It leaves `preparing` once, and then stays as it is.
    [[nodiscard]] virtual State state() const = 0;

    // The rest are for a source that is `ready`.

    /// It never changes.
    [[nodiscard]] virtual const StreamInfo& info() const = 0;

    /// Nothing if the frame is not made yet. A range that holds no frames if it never will be, or is gone.
    [[nodiscard]] virtual std::optional<PacketRange> packets_at(FrameIndex frame) const = 0;

    /// A part of the header. Nothing if it is not made yet. No bytes if it never will be, or is gone.
    [[nodiscard]] virtual std::optional<Bytes> part(std::size_t number) const = 0;

    [[nodiscard]] virtual Cue cue_at(FrameIndex frame) const = 0;

    /// The frame of a broadcast that is being sent.
    [[nodiscard]] virtual FrameIndex frame_on_air(Instant now) const {
        return info().broadcast.value_or(Broadcast()).frame_at(now);
    }
};

/// How a broadcast is keeping up.
struct BroadcastHealth {
    // The frames that have gone on the air, by how they were described.
    std::uint64_t in_full = 0;
    std::uint64_t in_haste = 0;
    std::uint64_t undescribed = 0;

    bool is_shedding = false;       ///< Many of the latest frames were not described in full.
    bool is_late = false;           ///< The music itself is not being made in time.
    std::optional<bool> has_input;  ///< Whether a live input is giving sound. Unset for the radio.
    std::uint64_t stalls = 0;       ///< How often it has stopped without leaving.
};

/// What a server has to offer.
struct CatalogueSummary {
    struct Item {
        std::string name;
        std::string title;
        SampleIndex samples = 0;  ///< 0 if that is not known.
    };

    std::vector<Item> items;  ///< The first of those that can be played.
    std::size_t playable = 0;
    std::size_t unreadable = 0;
    std::uint64_t analyses = 0;
    std::uint64_t cache_hits = 0;
    std::optional<BroadcastHealth> health;  ///< Set for the radio or a live input.
};

}  // namespace ghostnote
