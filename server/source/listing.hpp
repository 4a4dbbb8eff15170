#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "common/base/error.hpp"

namespace ghostnote {

inline constexpr std::size_t max_listed_tracks = 1'000'000;
inline constexpr std::size_t max_list_bytes = std::size_t{64} << 20U;

struct ListedTrack {
    std::filesystem::path path;

    /// The stem, with -2, -3 and so on after it if an earlier track has the same. Any bytes but "/".
    std::string name;

    /// For a file with no title tag: what its list calls it, or else its stem. Printable.
    std::string title;
};

struct Listing {
    std::vector<ListedTrack> tracks;  ///< Each file once.
    std::vector<std::size_t> order;   ///< Indices into `tracks`, as often as the inputs name them.
};

/// Expands files, folders and M3U lists, in the order given; `-` is standard input. A folder gives the audio files at
/// any depth under it, by name, with 2 before 10; what is hidden or is not audio is left out without a word.
/// It decodes nothing, so it is quick, and a track may yet turn out to be unreadable.
/// Tells `warn` of each input or entry that it skips. If none is left it throws `Error` instead, with the first cause.
Listing list_tracks(std::span<const std::string> inputs, const Warn& warn);

}  // namespace ghostnote
