#pragma once

#include "client/playout/playout.hpp"
#include "client/receiver/sink.hpp"
#include "client/session/player.hpp"

namespace ghostnote {

/// Moves the next frame to a sound card's playout, if that wants one and there is one. The player must be on demand.
/// Returns when to call again if nothing arrives.
inline Instant feed(Playout& playout, Player& player, Instant now) {
    if (now < playout.deadline()) {
        return playout.deadline();
    }
    const auto samples = player.play(now);
    if (!samples) {
        playout.miss();
        return std::max(playout.deadline(), player.frame_deadline());
    }
    if (player.take_jump()) {
        playout.skip();
    }
    playout.write(*samples, player.surplus(), now);
    return playout.deadline();
}

/// The same for a sink, which takes each frame when it is due.
inline Instant feed(const SampleSink& sink, Player& player, Instant now) {
    if (const auto samples = player.play(now)) {
        sink(*samples);
    }
    return player.frame_deadline();
}

}  // namespace ghostnote
