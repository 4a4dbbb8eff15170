#pragma once

#include "server/source/load.hpp"

namespace CLI {
class App;
}

namespace ghostnote {

/// Adds --bitrate, --expect-loss, --plain, --codebook and --threads. Parsing fills `flags`, which must last until then.
void add_sending_options(CLI::App& command, SendingFlags& flags);

}  // namespace ghostnote
