#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <span>

#include "common/base/error.hpp"
#include "tools/lab/sweep/grid.hpp"

namespace ghostnote {

struct RunnerSettings {
    std::filesystem::path folder;
    bool keep_audio = false;
    unsigned threads = 1;
    Warn warn;  ///< Called from any thread.
};

/// The files that a run leaves in the folder beside its row.
std::vector<std::filesystem::path> files_of_run(const SweepGrid& grid, std::span<const std::size_t> excerpt_runs,
                                                const SweepRun& run, bool keep_audio);

/// Does the runs of these numbers, which rise. A track is read once, and analysed once for each way of sending it, and
/// only a few tracks are held at a time. `take_row` is called for each run once its files are written, one call at a
/// time.
void perform_runs(const SweepGrid& grid, std::span<const std::size_t> numbers, const RunnerSettings& settings,
                  const std::function<void(const SweepRun&, Document)>& take_row);

}  // namespace ghostnote
