#pragma once

#include <chrono>

#include "common/cli/command.hpp"
#include "server/source/prepared.hpp"

// The flags that ghostnote-server shares with the commands that analyse a track.
namespace ghostnote {

/// Adds --bitrate, --expect-loss, --plain, --codebook and --threads.
void add_sending_flags(Command command, SendingFlags& flags);

// Three of those by themselves, for a command that varies the other two.
void add_expected_loss_flag(Command command, SendingFlags& flags);
Flag add_codebook_flag(Command command, SendingFlags& flags);
Flag add_threads_flag(Command command, SendingFlags& flags);

Flag add_look_ahead_flag(Command command, std::chrono::milliseconds& look_ahead);

}  // namespace ghostnote
