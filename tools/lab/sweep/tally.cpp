#include "tools/lab/sweep/tally.hpp"

#include <algorithm>
#include <cmath>

#include <unistd.h>

#include "common/cli/console.hpp"

namespace ghostnote {

SweepTally::SweepTally(const SweepGrid& grid, std::span<const std::size_t> pending, std::size_t done)
    : grid_(grid), done_(done), total_(done + pending.size()) {
    for (const std::size_t number : pending) {
        work_ += work_of(grid.run(number));
    }
    show_live_line("analysing");
}

SweepTally::~SweepTally() {
    show_live_line("");
}

double SweepTally::work_of(const SweepRun& run) const {
    return static_cast<double>(std::max<SampleIndex>(grid_.tracks[run.track].expected_samples, sample_rate));
}

void SweepTally::count(const SweepRun& run) {
    constexpr double runs_to_settle = 20;  // Before that, the first analysis outweighs the runs.
    constexpr Clock::duration least_interval = std::chrono::seconds(5);
    constexpr Clock::duration most_interval = std::chrono::minutes(5);

    ++done_;
    work_done_ += work_of(run);
    const Clock::time_point now = Clock::now();
    std::string line = fmt::format("{} of {} runs done", done_, total_);
    const bool settled = work_done_ >= std::min(work_ / 10, runs_to_settle * work_of(run));
    if (settled && done_ < total_) {
        const double seconds = std::chrono::duration<double>(now - start_).count() * (work_ / work_done_ - 1);
        const std::string left = clock_time(std::ceil(seconds));
        line += fmt::format(", about {} left", left.substr(0, left.find('.')));
    }
    show_live_line(line);
    if (settled && now >= next_log_ && ::isatty(STDERR_FILENO) == 0) {
        print_message(line);
        next_log_ = now + std::clamp((now - start_) / 4, least_interval, most_interval);
    }
}

}  // namespace ghostnote
