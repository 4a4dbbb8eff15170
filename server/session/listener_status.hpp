#pragma once

#include <memory>
#include <optional>
#include <string>

#include "proto/rtcp/compound.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

/// What the server knows of one listener at one moment.
struct ListenerStatus {
    std::string address;
    std::string stream;  ///< Its name.
    std::shared_ptr<const StreamSource> programme;
    FrameIndex frame = 0;  ///< The one that is sent next.
    bool playing = false;
    bool interleaved = false;

    // Each is empty until the listener has reported it. A stock player never reports frames.
    std::optional<rtcp::Reception> reception;
    std::optional<double> loss;  ///< Over the last few seconds, from 0 to 1.
    std::optional<Instant::duration> round_trip;
    std::optional<rtcp::FrameCounts> frames;
};

}  // namespace ghostnote
