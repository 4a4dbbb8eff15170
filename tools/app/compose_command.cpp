#include <cstdint>
#include <string>

#include "common/cli/command.hpp"
#include "common/files/audio_writer.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote {
namespace {

struct ComposeFlags {
    std::string output;
    double seconds = 60;
    std::uint64_t seed = 1;
};

void write_piece(const ComposeFlags& flags) {
    write_audio(flags.output, compose(flags.seconds, flags.seed));
}

}  // namespace

void add_compose_command(Command program) {
    Command command = program.add_command({.name = "compose",
                                           .summary = "Write a piece for drums, bass and chords, to try things with",
                                           .example = "ghostnote compose -o piece.flac --seconds 90"});
    ComposeFlags& flags = command.set_work(write_piece);
    command.add_text("-o,--output", "FILE", "The audio file to write, or - for standard output", flags.output)
        .required();
    command.add_number("--seconds", "S", {0.1, 600}, "Its length (default 60)", flags.seconds);
    command.add_number("--seed", "N", {0, 0x1p53 - 1, true}, "Picks the key, the tempo and the variations (default 1)",
                       flags.seed);
}

}  // namespace ghostnote
