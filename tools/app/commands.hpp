#pragma once

#include "common/cli/command.hpp"

// The commands of the ghostnote program, one to a file. Each adds its flags and its work.
namespace ghostnote {

void add_demo_command(Command program);
void add_compose_command(Command program);
void add_prepare_command(Command program);
void add_inspect_command(Command program);
void add_simulate_command(Command program);
void add_sweep_command(Command program);
void add_merge_command(Command program);
void add_score_command(Command program);
void add_trace_command(Command program);
void add_texture_command(Command program);
void add_extend_command(Command program);
void add_restore_command(Command program);
void add_wavelet_command(Command program);

}  // namespace ghostnote
