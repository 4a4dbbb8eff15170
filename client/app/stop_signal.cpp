#include "client/app/stop_signal.hpp"

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

/// A quick second signal is not impatience: `timeout`, for one, sends each signal twice.
constexpr std::chrono::seconds time_to_stop{2};

std::atomic<Clock::time_point> first_request = Clock::time_point::max();
std::array<struct sigaction, NSIG> actions_before_stop{};

static_assert(decltype(first_request)::is_always_lock_free, "a signal handler uses it");

void on_stop_signal(int number) {
    if (!stop_requested()) {
        first_request = Clock::now();
    } else if (Clock::now() - first_request.load() >= time_to_stop) {
        sigaction(number, &actions_before_stop[number], nullptr);
        raise(number);
    }
}

}  // namespace

void catch_stop_signals() {
    struct sigaction action {};
    action.sa_handler = on_stop_signal;
    action.sa_flags = SA_RESTART;
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        sigaction(number, nullptr, &actions_before_stop[number]);
        const bool under_nohup = number == SIGHUP && actions_before_stop[number].sa_handler == SIG_IGN;
        if (!under_nohup) {
            sigaction(number, &action, nullptr);
        }
    }
}

bool stop_requested() {
    return first_request.load() != Clock::time_point::max();
}

}  // namespace ghostnote
