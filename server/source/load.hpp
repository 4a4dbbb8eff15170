#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "common/base/error.hpp"
#include "common/base/progress.hpp"
#include "server/analysis/analyse.hpp"
#include "server/source/prepared.hpp"

namespace ghostnote {

/// The SENDING flags, as the user gave them. One that is unset takes its default, or a prepared track's value.
struct SendingFlags {
    std::optional<int> bitrate;  ///< In bit/s.
    bool plain = false;
    std::optional<int> codebook_entries;
    unsigned threads = 0;       ///< 0 for one on each core.
    std::string expected_loss;  ///< A loss model, or empty.
};

/// Reads a prepared track, or analyses an audio file; `-` is standard input. The title is the file's tag, or else its
/// stem. Throws an `Error` that names the file if it cannot be read, or if it is prepared and the flags disagree.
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
