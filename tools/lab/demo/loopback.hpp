#pragma once

#include <span>
#include <vector>

#include "client/net/socket_client.hpp"
#include "common/base/progress.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

struct DemoListener {
    const Track& track;
    ClientSettings settings;
    LossPattern loss;
};

struct ListenerResult {
    Audio audio;
    Stats stats;
    std::vector<PlayedFrame> frames;
};

/// Starts a server on a free loopback port, and plays every listener its track at once, in real time.
/// Throws the first listener's failure, once all have stopped. `warn` is called from other threads.
std::vector<ListenerResult> stream_over_loopback(std::span<const DemoListener> listeners, const Warn& warn,
                                                 const Progress& progress);

}  // namespace ghostnote
