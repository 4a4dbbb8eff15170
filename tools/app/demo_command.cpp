#include "client/app/flags/receiving_flags.hpp"
#include "common/cli/command.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/demo/demo.hpp"

namespace ghostnote {

void add_demo_command(Command program) {
    constexpr double max_excerpt_seconds = 600;
    Command command =
        program.add_command({.name = "demo",
                             .summary = "Stream music with packet loss, and compare stock Opus with Ghostnote",
                             .example = "ghostnote demo\nghostnote demo song.flac --start 60 --loss burst:20:4"});
    DemoSettings& flags = command.set_work(run_demo);
    command.add_argument("FILE", "An audio file; without one, a piece is composed", flags.input);
    command.add_text("-o,--output", "DIR", fmt::format("The folder for the files (default {})", flags.folder),
                     flags.folder);
    command.add_number(
        "--start", "SECONDS", {.least = 0, .most = TrackFacts{.samples = max_track_samples}.seconds()},
        fmt::format("Where the excerpt starts; earlier in a short file (default {})", flags.start_seconds),
        flags.start_seconds);
    command.add_number("--duration", "SECONDS", {.least = 0.1, .most = max_excerpt_seconds},
                       fmt::format("The most that is streamed (default {})", default_excerpt_seconds), flags.seconds);
    add_sending_flags(command, flags.sending);
    add_receiving_flags(command, flags.receiver).describe("As for ghostnote-client (default none)");
    add_loss_flags(command, flags.loss);
}

}  // namespace ghostnote
