

#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"
#include "server/app/flags/sending_flags.hpp"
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

void add_prepare_command(Command program) {
    Command command =
        program.add_command({.name = "prepare",
                             .summary = "Analyse a track once, into an Ogg Opus file that carries its header",
                             .example = "ghostnote prepare song.flac -o song.opus --bitrate 128"});
    PrepareFlags& flags = command.set_work(prepare);
    command.add_argument("INPUT", "An audio file, or - for standard input", flags.input);
    command.add_text("-o,--output", "TRACK.opus", "The prepared track, or - for standard output", flags.output)
        .required();
    add_sending_flags(command, flags.sending);
}

}  // namespace ghostnote
