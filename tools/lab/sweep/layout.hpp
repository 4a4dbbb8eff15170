#pragma once

#include <cstddef>
#include <filesystem>

#include <fmt/format.h>

#include "common/base/scan.hpp"

// Where a sweep's sound lies in its folder. Runs and tracks are numbered from 1.
namespace ghostnote {

inline std::filesystem::path run_clip_path(std::size_t run) {
    return fmt::format("excerpts/run-{}.flac", run);
}

/// `run` is the first of the excerpt's.
inline std::filesystem::path original_clip_path(std::size_t run) {
    return fmt::format("excerpts/original-{}.flac", run);
}

inline std::filesystem::path run_audio_path(std::size_t run) {
    return fmt::format("audio/run-{}.wav", run);
}

inline std::filesystem::path original_audio_path(std::size_t track) {
    return fmt::format("audio/original-{}.wav", track);
}

/// Whether a path ends as one of these does.
inline bool is_sweep_audio(const std::filesystem::path& path) {
    const std::string stem = path.stem().string();
    const std::size_t number = parse_integer<std::size_t>(stem.substr(stem.find('-') + 1)).value_or(0);
    const std::filesystem::path ending = path.parent_path().filename() / path.filename();
    return ending == run_clip_path(number) || ending == original_clip_path(number) ||
           ending == run_audio_path(number) || ending == original_audio_path(number);
}

}  // namespace ghostnote
