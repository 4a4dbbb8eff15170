#pragma once

#include <cstddef>
#include <vector>

#include "client/receiver/jitter_buffer.hpp"
#include "client/receiver/playout_clock.hpp"
#include "client/receiver/reporter.hpp"
#include "client/receiver/stream.hpp"

namespace ghostnote {

/// Decides which missing packets to ask for, and when to ask again: for as long as the answer can come in time.
/// Allocates only when constructed.
class Requester {
public:
    /// The most bytes of entries that one call of `collect` makes.
    static constexpr std::size_t max_entry_bytes =
        rtcp::Nack::entry_bytes * (JitterBuffer::capacity_frames / rtcp::Nack::mask_bits + 1);

    /// What it decides from.
    struct Situation {
        const Stream& stream;
        const JitterBuffer& buffer;
        const PlayoutClock& clock;
        const Reporter& path;
        FrameIndex known_sent;  ///< Every frame before this one has left the server.
        FrameIndex end;         ///< The end of the track.
    };

    Requester();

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
