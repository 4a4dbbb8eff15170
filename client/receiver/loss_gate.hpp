#pragma once

#include <utility>

#include "client/receiver/stream.hpp"
#include "common/base/bytes.hpp"
#include "common/loss/pattern.hpp"

namespace ghostnote {

/// Stands before a `Receiver`, and drops the datagrams that a loss pattern names. Entry k covers audio packet k and
/// every other datagram that was sent before packet k + 1. Allocates only when constructed.
class LossGate {
public:
    LossGate(Stream stream, LossPattern pattern);

    bool drops(ByteView datagram);

    /// Goes on with a new stream. Entries stay with the frames of a track, and start afresh for the radio.
    void carry_on(Stream stream);

private:
    /// The last audio packet that was sent no later than this datagram.
    FrameIndex index_of(ByteView datagram);

    Stream stream_;
    LossPattern pattern_;
    FrameIndex latest_ = stream_.first_frame;
};

/// Drops a listener's datagrams. Entry k of the pattern covers all that are sent in the k-th 20 ms from `start`.
class UplinkGate {
public:
    UplinkGate(LossPattern pattern, Instant start) : pattern_(std::move(pattern)), start_(start) {}

    bool drops(Instant now) { return pattern_.lost((now - start_) / frame_duration); }

private:
    LossPattern pattern_;
    Instant start_;
};

}  // namespace ghostnote
