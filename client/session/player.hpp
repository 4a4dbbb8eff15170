#pragma once

#include <optional>
#include <span>

#include "client/receiver/stats.hpp"
#include "common/base/bytes.hpp"
#include "proto/rtp/time.hpp"

namespace ghostnote {

/// Turns datagrams into sound, and decides what to do when they stop. It does no I/O and reads no clock.
///
/// Whenever it wakes, a driver hands over all that has arrived, calls `advance`, and calls `play` until that gives
/// nothing. Then it sleeps until `deadline` or `frame_deadline`, or until more arrives.
class Player {
public:
    Player() = default;
    Player(const Player&) = delete;
    Player& operator=(const Player&) = delete;
    virtual ~Player() = default;

    /// Takes what came by UDP.
    virtual void receive(ByteView datagram, Instant now) = 0;

    /// Throws an `Error`, which gives only the cause, once it has failed and has played all that had come.
    virtual void advance(Instant now) = 0;

    /// As `Receiver::play`.
    virtual std::optional<std::span<const float>> play(Instant now) = 0;

    /// When `advance` next has something to do.
    [[nodiscard]] virtual Instant deadline() const = 0;

    /// When the next frame is due. `never` while it waits for something to arrive.
    [[nodiscard]] virtual Instant frame_deadline() const = 0;

    /// As `Receiver::surplus`.
    [[nodiscard]] virtual Instant::duration surplus() const = 0;

    /// True once after each jump in the sound.
    virtual bool take_jump() { return false; }

    [[nodiscard]] virtual bool finished() const = 0;

    /// The sample of the input that is played next.
    [[nodiscard]] virtual SampleIndex position() const = 0;

    [[nodiscard]] virtual Stats stats() const = 0;
};

}  // namespace ghostnote
