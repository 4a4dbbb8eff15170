#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/base/error.hpp"
#include "tools/lab/sweep/grid.hpp"

namespace ghostnote {

/// A sweep as the user states it.
struct SweepRequest {
    std::vector<std::string> inputs;  ///< Files, folders and M3U lists.
    std::vector<std::string> traces;
    SweepGrid grid;  ///< With only what was given, and no tracks or seeds.
    std::uint64_t first_seed = default_loss_seed;
    std::optional<std::size_t> seed_count;
};

/// The tracks of files, folders and M3U lists. Each is opened now, so that a sweep does not fail hours later: a file
/// that was named and cannot be scored is an `Error`, and one from a folder or a list is left out with a warning.
/// The audio that sweeps write is not taken for music.
std::vector<SweepTrack> find_tracks(std::span<const std::string> inputs, unsigned threads, const Warn& warn);

/// Finds the tracks, reads the traces, and fills the lists that were left empty with their defaults.
SweepGrid complete_grid(const SweepRequest& request, unsigned threads, const Warn& warn);

}  // namespace ghostnote
