#include "client/app/outputs.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "client/app/stats_json.hpp"
#include "common/cli/program.hpp"
#include "common/files/audio_writer.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {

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

StatsFile::StatsFile(const OutputFlags& flags) {
    if (flags.stats) {
        file_.emplace(*flags.stats);
    }
}

void StatsFile::commit(const Stats& stats) {
    if (file_) {
        file_->write(to_json(stats));
        file_->commit();
    }
}

TraceFile::TraceFile(const OutputFlags& flags, ReceiverSettings& settings) {
    if (!flags.trace) {
        return;
    }
    file_.emplace(*flags.trace);
    trace_.lost.reserve(max_written_packets);
    settings.on_frame = [this](const PlayedFrame& played) {
        if (trace_.lost.size() < max_written_packets) {
            trace_.lost.push_back(!played.received);
        }
    };
}

void TraceFile::commit() {
    if (file_) {
        file_->write(format_trace(trace_, TraceFormat::text));
        file_->commit();
    }
}

}  // namespace ghostnote
