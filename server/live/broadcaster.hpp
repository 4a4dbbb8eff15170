#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <utility>

#include "server/live/scheduler.hpp"

namespace ghostnote {

/// Runs a `Scheduler` by the real clock, on three threads. The one that encodes is as urgent as the senders. The one
/// that describes gives way to all of them. The third tells the operator how they fare, so that the music never waits
/// for a log.
class Broadcaster {
public:
    /// However slow the machine, it warms up for no longer than this.
    static constexpr std::chrono::seconds longest_warm_up{4};

    /// Returns once the stream is on the air, and throws `Error` if it cannot be.
    explicit Broadcaster(std::unique_ptr<Scheduler> scheduler);
    Broadcaster(const Broadcaster&) = delete;
    Broadcaster& operator=(const Broadcaster&) = delete;
    ~Broadcaster() = default;

    struct Calls {
        Warn warn;
        std::function<void(Instant)> after_sealing;          ///< If it is set. It must not wait.
        std::function<std::string()> fault;                  ///< If it is set: anything else that is wrong, or no text.
        std::function<void(std::exception_ptr)> on_failure;  ///< The stream has stopped for good.
    };

    /// Keeps the stream going, and makes the calls from its threads. Call it once, without delay.
    void start(Calls calls);

    /// Returns when no more is being encoded, and `after_sealing` will not be called again.
    void stop_encoding() { encoding_ = {}; }

    [[nodiscard]] std::shared_ptr<const StreamSource> source() const { return scheduler_->encoder().stream(); }
    [[nodiscard]] BroadcastHealth health() const { return scheduler_->health(std::chrono::steady_clock::now()); }

private:
    void describe(const std::stop_token& stop);
    void encode(const std::stop_token& stop);
    void watch(const std::stop_token& stop) const;

    std::unique_ptr<Scheduler> scheduler_;
    Calls calls_;
    std::jthread describing_;
    std::jthread encoding_;
    std::jthread watching_;
};

/// Tells the operator of each change for the worse or the better.
class HealthLog {
public:
    /// A source that is too slow stalls over and over, and is told of no more often than this.
    static constexpr std::chrono::seconds stall_interval{30};

    explicit HealthLog(Warn warn) : warn_(std::move(warn)) {}

    void update(const BroadcastHealth& health, Instant now);

private:
    Warn warn_;
    BroadcastHealth last_;
    std::uint64_t told_stalls_ = 0;
    Instant next_stall_line_ = Instant::min();
    bool awaits_return_ = false;
};

}  // namespace ghostnote
