#include <memory>

#include <CLI/CLI.hpp>

#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "common/files/output_file.hpp"
#include "server/app/sending_flags.hpp"
#include "tools/app/commands.hpp"

namespace ghostnote {
namespace {

struct PrepareFlags {
    std::string input;
    std::string output;
    SendingFlags sending;
};

void prepare(const PrepareFlags& flags) {
    refuse_overwriting(flags.input, flags.output);
    OutputFile file(flags.output);  // Before the long work, so that a bad name fails at once.
    ProgressBar bar("analysing " + flags.input);
    write_prepared(prepare_track(flags.input, flags.sending, print_warning, bar.progress()), file);
    file.commit();
}

}  // namespace

void add_prepare_command(CLI::App& program) {
    CLI::App& command =
        add_command(program, {.name = "prepare",
                              .summary = "Analyse a track once, into an Ogg Opus file that carries its header",
                              .example = "ghostnote prepare song.flac -o song.opus --bitrate 128"});
    const auto flags = std::make_shared<PrepareFlags>();
    command.add_option("INPUT", flags->input, "An audio file, or - for standard input")->required()->type_name("");
    command.add_option("-o,--output", flags->output, "The prepared track, or - for standard output")
        ->required()
        ->type_name("TRACK.opus");
    add_sending_options(command, flags->sending);
    command.callback([flags] { prepare(*flags); });
}

}  // namespace ghostnote
