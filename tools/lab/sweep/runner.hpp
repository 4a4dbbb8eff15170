#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <span>
#include <vector>

#include "client/receiver/stats.hpp"
#include "common/base/error.hpp"
#include "common/measure/score.hpp"
#include "tools/lab/sweep/grid.hpp"

namespace ghostnote {

struct RunnerSettings {
    std::filesystem::path folder;
    bool keep_audio = false;
    unsigned threads = 1;
    Warn warn;  ///< Called from any thread.
};

/// What a run measured.
struct RunOutcome {
    TrackFacts facts;
    Stats stats;
    Score score;
};

using OutcomeSink = std::function<void(const SweepRun&, const RunOutcome&)>;

// Where a sweep's sound lies in its folder. Runs and tracks are numbered from 1, and an excerpt's original has the
// number of the excerpt's first run.
std::filesystem::path run_clip_path(std::size_t run);
std::filesystem::path original_clip_path(std::size_t run);
std::filesystem::path run_audio_path(std::size_t run);
std::filesystem::path original_audio_path(std::size_t track);

/// Whether a path ends as one of those does.
bool is_sweep_audio(const std::filesystem::path& path);

/// The files that a run leaves in the folder beside its row.
std::vector<std::filesystem::path> files_of_run(const SweepGrid& grid, std::span<const std::size_t> excerpt_runs,
                                                const SweepRun& run, bool keep_audio);

/// Does the runs of these numbers, which rise. A track is read once, and analysed once for each way of sending it, and
/// only a few tracks are held at a time. `sink` is called for each run once its files are written, one call at a
/// time.
void perform_runs(const SweepGrid& grid, std::span<const std::size_t> numbers, const RunnerSettings& settings,
                  const OutcomeSink& sink);

}  // namespace ghostnote
