#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "tools/lab/sweep/grid.hpp"
#include "tools/lab/sweep/runner.hpp"

// Each returns what to tell the user, and refuses with an `Error` to replace the results of a different sweep.
namespace ghostnote {

/// Does the runs that the folder does not hold yet. A whole sweep is then published, and a shard is left for a merge.
std::string run_sweep(const SweepGrid& grid, const std::optional<Shard>& shard, const RunnerSettings& settings);

/// Publishes the shards that lie in these folders, exactly as one whole sweep would have. It needs no track.
std::string merge_shards(std::span<const std::string> folders, const std::filesystem::path& output, unsigned threads);

}  // namespace ghostnote
