#include "server/live/broadcaster.hpp"

#include <random>
#include <utility>

#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

using BroadcastClock = std::chrono::steady_clock;

}  // namespace

Broadcaster::Broadcaster(std::unique_ptr<Scheduler> scheduler)
    : scheduler_(std::move(scheduler)), describing_([this](const std::stop_token& stop) { describe(stop); }) {
    const LiveEncoder& encoder = scheduler_->encoder();
    const Instant limit = BroadcastClock::now() + longest_warm_up;
    for (FrameIndex encoded = 0; scheduler_->warm_up() && BroadcastClock::now() < limit;) {
        if (std::exchange(encoded, encoder.encoded()) == encoder.encoded()) {
            std::this_thread::sleep_for(frame_duration);  // It is waiting for the analysis, or for the source.
        }
    }
    scheduler_->go_on_air(BroadcastClock::now(), rtp::random_origin(std::random_device()()));
}

void Broadcaster::start(Calls calls) {
    calls_ = std::move(calls);
    encoding_ = std::jthread([this](const std::stop_token& stop) { encode(stop); });
    watching_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
}

/// If the analysis runs out of memory the music goes on, and `watch` reports that it is not being described.
void Broadcaster::describe(const std::stop_token& stop) try {
    give_way(Urgency::awaited);
    LiveDescriber& describer = scheduler_->encoder().describer();
    const std::stop_callback on_stop(stop, [&describer] { describer.wake(); });
    while (!stop.stop_requested()) {
        if (!describer.work()) {
            describer.wait();
        }
    }
} catch (const std::bad_alloc&) {
    return;
}

void Broadcaster::encode(const std::stop_token& stop) try {
    wake_promptly();
    while (!stop.stop_requested()) {
        const Instant now = BroadcastClock::now();
        const Instant next = scheduler_->advance(now);
        if (calls_.after_sealing) {
            calls_.after_sealing(now);
        }
        std::this_thread::sleep_until(next);
    }
} catch (const std::exception&) {
    calls_.on_failure(std::current_exception());
}

void Broadcaster::watch(const std::stop_token& stop) const {
    constexpr std::chrono::milliseconds interval{100};
    std::string last_fault;
    for (HealthLog log(calls_.warn); !stop.stop_requested(); std::this_thread::sleep_for(interval)) {
        log.update(health(), BroadcastClock::now());
        const std::string fault = calls_.fault ? calls_.fault() : "";
        if (std::exchange(last_fault, fault) != fault && !fault.empty()) {
            calls_.warn(fault);
        }
    }
}

void HealthLog::update(const BroadcastHealth& health, Instant now) {
    const BroadcastHealth before = std::exchange(last_, health);
    if (health.stalls > told_stalls_ && now >= next_stall_line_) {
        const std::uint64_t count = health.stalls - std::exchange(told_stalls_, health.stalls);
        warn_(count == 1 ? "the live source has stalled"
                         : fmt::format("the live source has stalled {} more times; if it is slower than real time, "
                                       "check its rate and --format",
                                       count));
        next_stall_line_ = now + stall_interval;
        awaits_return_ = count == 1;
    }
    if (awaits_return_ && health.has_input == true) {
        warn_("the live source is back");
        awaits_return_ = false;
    }
    if (before.is_late != health.is_late) {
        warn_(health.is_late ? "the music is not being encoded in time, and listeners hear a gap"
                             : "the music is being encoded in time again");
    }
    if (before.is_shedding != health.is_shedding) {
        warn_(health.is_shedding
                  ? "the machine is too busy for all of the analysis, so some is shed: the music goes on, "
                    "but losses are repaired less well"
                  : "the analysis has caught up");
    }
}

}  // namespace ghostnote
