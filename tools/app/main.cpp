#include "common/cli/command.hpp"
#include "tools/app/commands.hpp"

int main(int argc, char** argv) {
    using namespace ghostnote;
    const Help help{.name = "ghostnote",
                    .summary = "Tools for Ghostnote, which streams music and repairs what the network loses.",
                    .example = "ghostnote demo song.flac\nghostnote prepare --help"};
    return run_program(argc, argv, help, [](Command program) {
        add_demo_command(program);
        add_compose_command(program);
        add_prepare_command(program);
        add_inspect_command(program);
        add_simulate_command(program);
        add_sweep_command(program);
        add_merge_command(program);
        add_score_command(program);
        add_trace_command(program);
        add_texture_command(program);
        add_extend_command(program);
        add_restore_command(program);
        add_wavelet_command(program);
    });
}
