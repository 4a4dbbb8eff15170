#include <string>

#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/output_file.hpp"
#include "tools/app/commands.hpp"
#include "tools/sound/extend/extend.hpp"

namespace ghostnote {
namespace {

struct ExtendFlags {
    std::string input;
    std::string output;
    ExtendSettings settings;
};

ExtendReport write_extension(const ExtendFlags& flags) {
    refuse_overwriting(flags.input, flags.output);
    AudioReader reader(flags.input, print_warning, ReadRate::original);
    AudioWriter writer(flags.output, reader.channels(), reader.rate());
    const Recording recording(flags.input == "-" ? "standard input" : flags.input, reader, reader.rate());
    ProgressBar bar("extending " + recording.name());
    const ExtendReport report = extend(
        recording, flags.settings, [&](std::span<const float> sound) { writer.write(sound); }, bar.progress());
    writer.commit();
    return report;
}

void extend_file(const ExtendFlags& flags) {
    const ExtendReport report = write_extension(flags);
    if (flags.output != "-") {
        print_result(
            fmt::format("{} s from {} of {} sub-clips\n", flags.settings.seconds, report.used, report.sub_clips));
    }
}

void add_settings(Command command, ExtendSettings& settings) {
    command.add_number("--seconds", "S", {0.001, 86400}, "The length to make", settings.seconds).required();
    command.add_number("--seed", "N", {0, 0x1p53 - 1, true}, "Picks the order and the variations (default 1)",
                       settings.seed);
    command.add_number("--time-scale", "FACTOR", {0.5, 2}, "Slow the sound down by this factor, at the same pitch",
                       settings.time_scale);
    command.add_number("--pitch", "SEMITONES", {-12, 12}, "Shift the pitch, at the same pace",
                       settings.pitch_semitones);
    command.add_number("--vary-time", "PERCENT", {0, 50}, "Let the pace drift this far either way",
                       settings.vary_time_percent);
    command.add_number("--vary-pitch", "SEMITONES", {0, 6}, "Let the pitch drift this far either way",
                       settings.vary_pitch_semitones);
    command.add_number("--vary-level", "DB", {0, 12}, "Let the level drift this far either way",
                       settings.vary_level_db);
}

}  // namespace

void add_extend_command(Command program) {
    Command command = program.add_command({.name = "extend",
                                           .summary = "Make a recording of a texture last any time, without a loop",
                                           .example = "ghostnote extend rain.flac --seconds 600 -o long.flac"});
    ExtendFlags& flags = command.set_work(extend_file);
    command.add_argument("INPUT", "An audio file, or - for standard input", flags.input);
    command.add_text("-o,--output", "FILE", "The audio file to write, or - for standard output", flags.output)
        .required();
    add_settings(command, flags.settings);
}

}  // namespace ghostnote
