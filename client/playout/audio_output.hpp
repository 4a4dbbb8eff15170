#pragma once

#include <functional>
#include <span>

#include "client/receiver/settings.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

class ClientSession;
class OutputMixer;
class PlayQueue;
class Playout;

/// Takes interleaved samples as they are played, at most a frame at a time. It may throw to end the playing.
using SampleSink = std::function<void(std::span<const float>)>;

/// Where a session's sound goes. It needs either `sink` or `playout`.
struct AudioOutput {
    SampleSink sink;             ///< Takes the exact samples, at the stream's own pace.
    Playout* playout = nullptr;  ///< Takes them at a sound card's pace. The session must be `on_demand`.

    /// If set, it is told of each frame before the samples go out.
    std::function<void(const PlayedFrame&)> on_frame;

    int channels = 0;  ///< Those that it takes, whatever a stream has. 0 for the stream's own.

    /// If set, the sound passes through it. A `playout` is then given no batches, so that a change is heard at once.
    OutputMixer* mixer = nullptr;
};

/// What every driver does between handing a session all that has arrived and doing its tasks: advances it, and moves
/// the next frame to the output if that is due. Returns when to do so again, if nothing arrives first.
Instant take_turn(ClientSession& session, const AudioOutput& output, Instant now);
Instant take_turn(PlayQueue& queue, const AudioOutput& output, Instant now);

}  // namespace ghostnote
