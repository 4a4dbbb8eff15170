#include "client/options/outputs.hpp"

#include "client/report/json.hpp"
#include "common/cli/program.hpp"
#include "common/files/audio_writer.hpp"

namespace ghostnote {

void check_outputs(const OutputFlags& flags, std::initializer_list<std::optional<std::filesystem::path>> inputs) {
    if (flags.audio == "-" && flags.stats == "-") {
        throw UsageError("-o and --stats cannot both be standard output");
    }
    if (flags.audio) {
        check_audio_extension(*flags.audio);
    }
    const auto keep_apart = [](const auto& other, const auto& output) {
        if (other && output) {
            refuse_overwriting(*other, *output);
        }
    };
    keep_apart(flags.audio, flags.stats);
    for (const auto& input : inputs) {
        keep_apart(input, flags.audio);
        keep_apart(input, flags.stats);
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

}  // namespace ghostnote
