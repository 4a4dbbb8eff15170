#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "common/conceal/method.hpp"
#include "proto/rtcp/compound.hpp"
#include "proto/rtsp/extensions.hpp"

namespace ghostnote {

struct Stats {
    std::array<std::int64_t, source_names.size()> frames_by_source{};

    // Of the frames that were decoded from a packet, those whose own packet was lost.
    std::int64_t retransmitted = 0;
    std::int64_t rebuilt = 0;  ///< From parity, exactly.
    std::int64_t copied = 0;   ///< From a low-rate copy.

    /// A receiver counts what reaches it. Its driver puts the sender's own count here, when it learns that.
    rtsp::SentBytes bytes;

    // Datagrams that were of no use.
    std::int64_t duplicates = 0;
    std::int64_t late = 0;
    std::int64_t ignored = 0;  ///< Malformed, not of this stream, or refused by SRTP.

    std::int64_t bad_parts = 0;  ///< Parts of the header that were refused, or could not be read.

    std::int64_t lower_rate = 0;  ///< Frames that were decoded from a packet at a lower bit rate than the stream's.
    Instant::duration stalled{};  ///< How long the sound has stopped in all, because the reserve had run dry.

    Stats& operator+=(const Stats& other);

    [[nodiscard]] std::int64_t frames(Source source) const {
        return frames_by_source[static_cast<std::size_t>(source)];
    }
    [[nodiscard]] std::int64_t total_frames() const;
    [[nodiscard]] std::int64_t recovered_frames() const { return retransmitted + rebuilt + copied; }
    [[nodiscard]] std::int64_t received_frames() const { return frames(Source::packet) - recovered_frames(); }
    [[nodiscard]] std::int64_t lost_frames() const { return total_frames() - received_frames(); }
    [[nodiscard]] std::int64_t concealed_frames() const {
        return lost_frames() - recovered_frames() - frames(Source::silence);
    }

    bool operator==(const Stats&) const = default;
};

/// What the server is told.
rtcp::FrameCounts frame_counts(const Stats& stats);

/// One line, such as "lost 152 of 1501 frames (10.1%): retransmitted 140, beat 2, texture 10".
std::string summarise(const Stats& stats);

}  // namespace ghostnote
