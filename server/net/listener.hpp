#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "common/loss/pattern.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

/// Someone whom a slot serves, by whatever protocol. It has no timer: its slot gives it a turn in every frame, and lets
/// go of it once it is closed. Only the slot's thread may call.
class Listener {
public:
    Listener() = default;
    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    virtual ~Listener() = default;

    virtual void start() = 0;

    /// Sends what is due, and looks at the time limits.
    virtual void take_turn(Instant now) = 0;

    /// Whether it had more to send in its last turn, which can wait until the other listeners have had theirs.
    [[nodiscard]] bool wants_to_read_ahead() const { return reads_ahead_; }

    /// Sends all that its budget allows.
    virtual void read_ahead(Instant /*now*/) {}

    /// With thousands of listeners, a turn would mostly wait for memory. This asks for it ahead.
    virtual void prefetch_packet() const {}

    /// Loses audio on purpose from now on, where the protocol can lose any. Null for no more of that.
    void set_loss(std::unique_ptr<LossPattern> pattern) {
        loss_ = std::move(pattern);
        turns_with_loss_ = 0;
    }

    /// The server is stopping: tells the listener so, if that can be done without waiting.
    virtual void say_goodbye() = 0;

    virtual void close() = 0;
    [[nodiscard]] bool is_open() const { return open_; }

    /// Empty unless it has a stream.
    [[nodiscard]] virtual std::optional<ListenerStatus> status() const = 0;

protected:
    /// Whether this turn's audio is to be lost. Call it once in each turn.
    bool loses_turn() { return loss_ && loss_->lost(turns_with_loss_++); }

    bool open_ = true;
    bool reads_ahead_ = false;

private:
    std::unique_ptr<LossPattern> loss_;
    FrameIndex turns_with_loss_ = 0;
};

}  // namespace ghostnote
