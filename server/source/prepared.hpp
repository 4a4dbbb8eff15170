#pragma once

#include <optional>
#include <string>

#include "common/base/error.hpp"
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

}  // namespace ghostnote
