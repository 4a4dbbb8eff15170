#pragma once

#include <algorithm>
#include <chrono>
#include <limits>
#include <string>
#include <vector>

#include <sys/resource.h>

#include "common/base/error.hpp"
#include "proto/rtp/time.hpp"
#include "tests/support/process.hpp"

// Timing other programs, for the benchmarks.
namespace ghostnote::testing {

inline constexpr int repeats = 3;
inline constexpr double unmeasured = std::numeric_limits<double>::infinity();

struct Cost {
    double processor_seconds = unmeasured;
    double wall_seconds = unmeasured;
};

inline rusage children_usage() {
    rusage usage{};
    getrusage(RUSAGE_CHILDREN, &usage);
    return usage;
}

inline double children_seconds() {
    const auto seconds = [](timeval time) {
        return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
    };
    const rusage usage = children_usage();
    return seconds(usage.ru_utime) + seconds(usage.ru_stime);
}

/// The least of a few runs: whatever else the machine does can only add.
inline Cost cost_of(const std::vector<std::string>& command, int runs = repeats) {
    Cost least;
    for (int i = 0; i < runs; ++i) {
        const double before = children_seconds();
        const auto start = std::chrono::steady_clock::now();
        if (const Outcome outcome = run(command); outcome.status != 0) {
            throw Error("{} failed: {}", command.front(), outcome.err);
        }
        least.wall_seconds = std::min(least.wall_seconds, Seconds(std::chrono::steady_clock::now() - start).count());
        least.processor_seconds = std::min(least.processor_seconds, children_seconds() - before);
    }
    return least;
}

}  // namespace ghostnote::testing
