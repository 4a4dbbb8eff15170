#pragma once

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "client/receiver/settings.hpp"
#include "client/receiver/stats.hpp"
#include "common/cli/command.hpp"
#include "common/files/output_file.hpp"
#include "common/loss/model.hpp"

// The files that ghostnote-client and `ghostnote simulate` write.
namespace ghostnote {

struct OutputFlags {
    std::optional<std::filesystem::path> audio;
    std::optional<std::filesystem::path> stats;
    std::optional<std::filesystem::path> trace;
    std::optional<std::filesystem::path> capture;  ///< Only a simulation has one.
};

/// Adds -o, --stats and --record-trace, and returns -o.
Flag add_output_flags(Command command, OutputFlags& flags);

/// How many of the outputs are standard output.
int count_standard_outputs(const OutputFlags& flags);

/// Throws `Error` if the audio's format is unknown, or if an output would replace another or an input.
void check_outputs(const OutputFlags& flags, std::initializer_list<std::optional<std::filesystem::path>> inputs);

using NamedCount = std::pair<std::string_view, std::uint64_t>;

/// The text of a --stats file. Only a simulation has counts for its link.
std::string to_json(const Stats& stats, std::span<const NamedCount> link = {});

/// The --stats file, if one was asked for. It is opened at once, so that a bad path fails before the long work.
class StatsFile {
public:
    explicit StatsFile(const OutputFlags& flags);

    void commit(const Stats& stats, std::span<const NamedCount> link = {});

private:
    std::optional<OutputFile> file_;
};

/// The --record-trace file, likewise. It has an entry for each frame, in the order in which they were played.
class TraceFile {
public:
    explicit TraceFile(const OutputFlags& flags);

    void note(const PlayedFrame& played);
    void commit();

private:
    std::optional<OutputFile> file_;
    TraceLoss trace_;
};

}  // namespace ghostnote
