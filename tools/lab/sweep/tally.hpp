#pragma once

#include <chrono>
#include <cstddef>
#include <span>

#include "tools/lab/sweep/grid.hpp"

namespace ghostnote {

/// Shows how far a sweep has come, and the time left: as a live line on a terminal, and now and then in a log.
class SweepTally {
public:
    /// `pending` are the numbers of the runs to do, and `done` were done before.
    SweepTally(const SweepGrid& grid, std::span<const std::size_t> pending, std::size_t done);
    SweepTally(const SweepTally&) = delete;
    SweepTally& operator=(const SweepTally&) = delete;
    ~SweepTally();

    void count(const SweepRun& run);

private:
    using Clock = std::chrono::steady_clock;

    [[nodiscard]] double work_of(const SweepRun& run) const;

    const SweepGrid& grid_;
    std::size_t done_;
    std::size_t total_;
    double work_done_ = 0;
    double work_ = 0;
    Clock::time_point start_ = Clock::now();
    Clock::time_point next_log_ = start_;
};

}  // namespace ghostnote
