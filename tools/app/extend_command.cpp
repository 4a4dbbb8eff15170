#include <memory>
#include <string>

#include <CLI/CLI.hpp>

#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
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

void run(const ExtendFlags& flags) {
    const ExtendReport report = write_extension(flags);
    if (flags.output != "-") {
        print_result(
            fmt::format("{} s from {} of {} sub-clips\n", flags.settings.seconds, report.used, report.sub_clips));
    }
}

void add_settings(CLI::App& command, ExtendSettings& settings) {
    const auto into = [](double& field) { return [&field](double value) { field = value; }; };
    add_number(command, "--seconds", "S", {0.001, 86400}, "The length to make", into(settings.seconds)).required();
    add_number(command, "--seed", "N", {0, 0x1p53 - 1, true}, "Picks the order and the variations (default 1)",
               [&settings](double value) { settings.seed = static_cast<std::uint64_t>(value); });
    add_number(command, "--time-scale", "FACTOR", {0.5, 2}, "Slow the sound down by this factor, at the same pitch",
               into(settings.time_scale));
    add_number(command, "--pitch", "SEMITONES", {-12, 12}, "Shift the pitch, at the same pace",
               into(settings.pitch_semitones));
    add_number(command, "--vary-time", "PERCENT", {0, 50}, "Let the pace drift this far either way",
               into(settings.vary_time_percent));
    add_number(command, "--vary-pitch", "SEMITONES", {0, 6}, "Let the pitch drift this far either way",
               into(settings.vary_pitch_semitones));
    add_number(command, "--vary-level", "DB", {0, 12}, "Let the level drift this far either way",
               into(settings.vary_level_db));
}

}  // namespace

void add_extend_command(CLI::App& program) {
    CLI::App& command = add_command(program, {.name = "extend",
                                              .summary = "Make a recording of a texture last any time, without a loop",
                                              .example = "ghostnote extend rain.flac --seconds 600 -o long.flac"});
    const auto flags = std::make_shared<ExtendFlags>();
    command.add_option("INPUT", flags->input, "An audio file, or - for standard input")->required()->type_name("");
    command.add_option("-o,--output", flags->output, "The audio file to write, or - for standard output")
        ->required()
        ->type_name("FILE");
    add_settings(command, flags->settings);
    command.callback([flags] { run(*flags); });
}

}  // namespace ghostnote
