#include <string>
#include <vector>

#include "common/base/scan.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/output_file.hpp"
#include "tools/app/commands.hpp"
#include "tools/sound/restore/restore.hpp"

namespace ghostnote {
namespace {

struct RestoreFlags {
    std::string input;
    std::string output;
    std::vector<std::string> gaps;
};

struct GapSeconds {
    double start = 0;
    double end = 0;
};

GapSeconds parse_gap(const std::string& text) {
    constexpr double latest = Recording::max_hours * 3600.0;
    std::string_view rest = text;
    const auto start = parse_real(take_until(rest, ':'));
    const auto end = parse_real(rest);
    if (!start || !end || *start < 0 || *end <= *start || *end > latest) {
        throw UsageError("--gap takes START:END in seconds from 0 to {}, with END after START, not \"{}\"", latest,
                         text);
    }
    return {*start, *end};
}

/// The user counts on every sample outside a gap staying as it was.
void warn_of_changes(const AudioReader& reader, const std::string& name, const std::string& output) {
    if (reader.stored_channels() > reader.channels()) {
        print_warning(fmt::format("{}: its {} channels are mixed down to stereo", name, reader.stored_channels()));
    }
    if (reader.stored_format() == SampleFormat::wider) {
        print_warning(fmt::format("{}: its samples are rounded to 24 significant bits", name));
    } else if (!holds_exactly(output, reader.stored_format())) {
        print_warning(
            fmt::format("{}: the samples are rounded to 24 bits; a .wav file would keep them exactly", output));
    }
}

std::string describe(const Recording& recording, const FilledGap& repair) {
    std::string line =
        fmt::format("gap {:.6f}:{:.6f} ", recording.seconds_in(repair.gap.start), recording.seconds_in(repair.gap.end));
    line += repair.patches.empty() ? "interpolated" : "filled from";
    for (const Patch& patch : repair.patches) {
        line += fmt::format(" {:.2f}", recording.seconds_in(patch.place.start + patch.lag));
    }
    return line;
}

std::vector<FilledGap> repair(Recording& recording, std::span<const GapSeconds> gaps) {
    std::vector<Stretch> given;
    for (const GapSeconds gap : gaps) {
        given.push_back({recording.samples_in(gap.start), recording.samples_in(gap.end)});
    }
    ProgressBar bar("restoring " + recording.name());
    return restore(recording, given, print_warning, bar.progress());
}

void restore_file(const RestoreFlags& flags) {
    std::vector<GapSeconds> gaps(flags.gaps.size());
    std::ranges::transform(flags.gaps, gaps.begin(), parse_gap);
    refuse_overwriting(flags.input, flags.output);
    AudioReader reader(flags.input, print_warning, ReadRate::original);
    AudioWriter writer(flags.output, reader.channels(), reader.rate(), reader.stored_format());
    Recording recording(flags.input == "-" ? "standard input" : flags.input, reader, reader.rate());
    const std::vector<FilledGap> repairs = repair(recording, gaps);
    warn_of_changes(reader, recording.name(), flags.output);
    recording.read_all([&](std::span<const float> sound) { writer.write(sound); });
    writer.commit();

    const auto say = [&](const std::string& line) {
        flags.output == "-" ? print_message(line) : print_result(line + '\n');
    };
    for (const FilledGap& done : repairs) {
        say(describe(recording, done));
    }
    if (repairs.empty()) {
        say("no drop-outs to fill");
    }
}

}  // namespace

void add_restore_command(Command program) {
    Command command = program.add_command({.name = "restore",
                                           .summary = "Find the drop-outs in a recording, list them and fill them",
                                           .example = "ghostnote restore take.flac -o mended.flac\n"
                                                      "ghostnote restore take.flac -o mended.flac --gap 12.5:14"});
    RestoreFlags& flags = command.set_work(restore_file);
    command.add_argument("INPUT", "An audio file, or - for standard input", flags.input);
    command.add_text("-o,--output", "FILE", "The audio file to write, or - for standard output", flags.output)
        .required();
    command.add_text("--gap", "START:END", "Fill these seconds, whatever they hold, and nothing else; may be repeated",
                     flags.gaps);
}

}  // namespace ghostnote
