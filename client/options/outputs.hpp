#pragma once

#include <filesystem>
#include <initializer_list>
#include <optional>

#include "client/receiver/stats.hpp"
#include "common/files/output_file.hpp"

// The files that ghostnote-client and `ghostnote simulate` write.
namespace ghostnote {

struct OutputFlags {
    std::optional<std::filesystem::path> audio;
    std::optional<std::filesystem::path> stats;
};

/// Throws `Error` if the audio's format is unknown, or if an output would replace the other or an input.
void check_outputs(const OutputFlags& flags, std::initializer_list<std::optional<std::filesystem::path>> inputs);

/// The --stats file, if one was asked for. It is opened at once, so that a bad path fails before the long work.
class StatsFile {
public:
    explicit StatsFile(const OutputFlags& flags);

    void commit(const Stats& stats);

private:
    std::optional<OutputFile> file_;
};

}  // namespace ghostnote
