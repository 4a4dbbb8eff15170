#pragma once

namespace CLI {
class App;
}

// The commands of the ghostnote program, one to a file. Each adds its flags and its work.
namespace ghostnote {

void add_demo_command(CLI::App& program);
void add_prepare_command(CLI::App& program);
void add_inspect_command(CLI::App& program);
void add_simulate_command(CLI::App& program);
void add_sweep_command(CLI::App& program);
void add_merge_command(CLI::App& program);
void add_score_command(CLI::App& program);
void add_trace_command(CLI::App& program);
void add_texture_command(CLI::App& program);
void add_extend_command(CLI::App& program);
void add_restore_command(CLI::App& program);
void add_wavelet_command(CLI::App& program);

}  // namespace ghostnote
