#include "client/app/flags/outputs.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include <nlohmann/json.hpp>

#include "common/cli/command.hpp"
#include "common/files/audio_writer.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

constexpr int stats_version = 1;

/// The donors are always listed, and a baseline only if it was used.
Json concealed_by_source(const Stats& stats) {
    constexpr std::array donors{Source::beat, Source::passage, Source::texture_model, Source::repeat};
    Json counts;
    for (std::size_t i = 0; i < source_names.size(); ++i) {
        const auto source = static_cast<Source>(i);
        const bool used = stats.frames(source) > 0 && source != Source::packet && source != Source::silence;
        if (used || std::ranges::count(donors, source) > 0) {
            counts[std::string(source_names[i])] = stats.frames(source);
        }
    }
    return counts;
}

}  // namespace

Flag add_output_flags(Command command, OutputFlags& flags) {
    const Flag audio =
        command.add_text("-o,--output", "FILE", "Write the sound to a file, or to standard output with -", flags.audio);
    command.add_text("--stats", "FILE", "Write counts of frames and bytes as JSON", flags.stats);
    command.add_text("--record-trace", "FILE", "Write which packets were lost or late, for --trace to replay",
                     flags.trace);
    return audio;
}

int count_standard_outputs(const OutputFlags& flags) {
    const std::array outputs{flags.audio, flags.stats, flags.trace, flags.capture};
    return static_cast<int>(std::count(outputs.begin(), outputs.end(), "-"));
}

void check_outputs(const OutputFlags& flags, std::initializer_list<std::optional<std::filesystem::path>> inputs) {
    if (count_standard_outputs(flags) > 1) {
        throw UsageError("two outputs cannot both be standard output");
    }
    if (flags.audio) {
        check_audio_extension(*flags.audio);
    }
    std::vector others(inputs);
    for (const auto& output : {flags.audio, flags.stats, flags.trace, flags.capture}) {
        for (const auto& other : others) {
            if (other && output) {
                refuse_overwriting(*other, *output);
            }
        }
        if (output != "-") {
            others.push_back(output);
        }
    }
}

std::string to_json(const Stats& stats, std::span<const NamedCount> link) {
    Json json{{"version", stats_version},
              {"frames",
               {{"total", stats.total_frames()},
                {"received", stats.received_frames()},
                {"retransmitted", stats.retransmitted},
                {"corrected", stats.rebuilt + stats.copied},
                {"concealed", stats.concealed_frames()},
                {"silent", stats.frames(Source::silence)}}},
              {"corrected", {{"parity", stats.rebuilt}, {"copy", stats.copied}}},
              {"concealed", concealed_by_source(stats)},
              {"bytes",
               {{"audio", stats.bytes.audio}, {"header", stats.bytes.header}, {"redundancy", stats.bytes.redundancy}}},
              {"discarded",
               {{"duplicate", stats.duplicates},
                {"late", stats.late},
                {"ignored", stats.ignored},
                {"parts", stats.bad_parts}}},
              {"lower_rate_frames", stats.lower_rate},
              {"stalled_ms", stats.stalled / std::chrono::milliseconds(1)}};
    for (const auto& [name, count] : link) {
        json["link"][std::string(name)] = count;
    }
    return json.dump(2) + '\n';
}

StatsFile::StatsFile(const OutputFlags& flags) {
    if (flags.stats) {
        file_.emplace(*flags.stats);
    }
}

void StatsFile::commit(const Stats& stats, std::span<const NamedCount> link) {
    if (file_) {
        file_->write(to_json(stats, link));
        file_->commit();
    }
}

TraceFile::TraceFile(const OutputFlags& flags) {
    if (flags.trace) {
        file_.emplace(*flags.trace);
        trace_.lost.reserve(max_written_packets);
    }
}

void TraceFile::note(const PlayedFrame& played) {
    if (file_ && trace_.lost.size() < max_written_packets) {
        trace_.lost.push_back(!played.received);
    }
}

void TraceFile::commit() {
    if (file_) {
        file_->write(format_trace(trace_, TraceFormat::text));
        file_->commit();
    }
}

}  // namespace ghostnote
