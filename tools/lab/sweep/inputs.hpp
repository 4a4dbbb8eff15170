#pragma once

#include <span>
#include <string>
#include <vector>

#include "common/base/error.hpp"
#include "tools/lab/sweep/grid.hpp"

namespace ghostnote {

/// The tracks of files, folders and M3U lists. Each is opened now, so that a sweep does not fail hours later: a file
/// that was named and cannot be scored is an `Error`, and one from a folder or a list is left out with a warning.
/// The audio that sweeps write is not taken for music.
std::vector<SweepTrack> find_tracks(std::span<const std::string> inputs, unsigned threads, const Warn& warn);

/// Each is named by its file, or by its whole path if another's file has the same name.
std::vector<SweepLoss> read_traces(std::span<const std::string> paths);

}  // namespace ghostnote
