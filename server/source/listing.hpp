#pragma once

#include <cstddef>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/credits.hpp"
#include "common/base/error.hpp"

// The collection: which tracks the files, folders and M3U lists of a command line stand for.
namespace ghostnote {

class AudioReader;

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

struct M3uEntry {
    std::size_t line = 0;   ///< From 1.
    std::string location;   ///< A path or a URL, in UTF-8, as the list spells it.
    std::string title;      ///< From the #EXTINF line before it, or empty. Not to be trusted.
    std::string undecoded;  ///< The location's own bytes, which a file that was named in an old code page has too.
};

/// Reads a list in UTF-8, in UTF-16 or, where a line is neither, in Windows-1252. Any bytes are some list.
std::vector<M3uEntry> parse_m3u(std::string_view bytes);

/// What a track says about itself.
struct Probe {
    std::string title;  ///< Its tag, or else its title in the listing. Printable.
    int channels = 2;
    SampleIndex samples = 0;  ///< At `sample_rate`. Files misstate it. 0 if it does not say.
    Credits credits;
};

/// Throws an `Error` that names the file if it is longer than `max_track_samples`.
Probe probe(const ListedTrack& track, const AudioReader& reader);

/// Opens it, and decodes its first sample. Throws an `Error` that names the file if it cannot be played.
Probe probe(const ListedTrack& track);

/// Whether it can be read only once, as standard input can.
bool is_pipe(const ListedTrack& track);

/// Tells `warn` the cause of each input that was skipped. If nothing is left to play it throws `Error` instead, with
/// the first cause, so that a failure is one line.
void report_skipped(const std::vector<std::string>& causes, bool any_left, const Warn& warn);

}  // namespace ghostnote
