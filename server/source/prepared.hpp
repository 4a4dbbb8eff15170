#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "common/base/error.hpp"
#include "common/base/progress.hpp"
#include "server/analysis/analyse.hpp"
#include "server/analysis/track.hpp"

// A prepared track is a standard Ogg Opus file with the header in its comment fields. docs/files.md has the table.
namespace ghostnote {

class InputFile;
class OutputFile;

inline constexpr int prepared_format_version = 1;

/// A track, and the settings of its analysis that its facts do not hold.
struct PreparedTrack {
    Track track;
    int codebook_entries = 0;   ///< As asked for; music with few hits has fewer. 0 for a plain track.
    std::string expected_loss;  ///< A loss model, or empty.
};

/// The same track always gives the same bytes. The caller commits the file.
void write_prepared(const PreparedTrack& prepared, OutputFile& file);

/// Empty if the file is not a prepared track. That includes, with a warning, one whose fields are damaged or no longer
/// describe its audio. Throws `Error` if it is in a newer format.
std::optional<PreparedTrack> read_prepared(InputFile& file, const Warn& warn);

/// A track's protection as the bytes of one comment field, or none if it has none. docs/recovery.md has the table.
Bytes write_protection(const Protection& protection);

/// Gives nothing unless the bytes are empty, or are the protection of a track with this many frames.
std::optional<Protection> read_protection(ByteView bytes, FrameIndex frames);

/// The SENDING flags, as the user gave them. One that is unset takes its default, or a prepared track's value.
struct SendingFlags {
    std::optional<int> bitrate;  ///< In bit/s.
    bool plain = false;
    std::optional<int> codebook_entries;
    unsigned threads = 0;       ///< 0 for one on each core.
    std::string expected_loss;  ///< A loss model, or empty.
};

/// The title of a file: its tag, or else its stem.
std::string title_of(std::string_view tag, const std::filesystem::path& path);

/// Reads a prepared track, or analyses an audio file; `-` is standard input. Throws an `Error` that names the file if
/// it cannot be read, or if it is prepared and the flags disagree.
Track load_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                 const Progress& progress = {});

/// As `load_track`, with all that `write_prepared` needs.
PreparedTrack prepare_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                            const Progress& progress = {});

/// Empty if the file is not a prepared track. Throws `Error` if it is one and the flags disagree with it.
std::optional<PreparedTrack> load_prepared(InputFile& file, const SendingFlags& flags, const Warn& warn);

/// The flags, with defaults for those that are unset.
AnalysisSettings analysis_settings(const SendingFlags& flags);

}  // namespace ghostnote
