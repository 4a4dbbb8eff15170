#pragma once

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

private:
    /// The last audio packet that was sent no later than this datagram.
    FrameIndex index_of(ByteView datagram);

    Stream stream_;
    LossPattern pattern_;
    FrameIndex latest_ = 0;
};

}  // namespace ghostnote
