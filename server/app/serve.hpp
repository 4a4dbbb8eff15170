#pragma once

#include "server/app/flags.hpp"

namespace ghostnote {

/// Serves until SIGINT or SIGTERM, and then ends the process. Throws `Error` if it cannot start.
[[noreturn]] void serve(const ServerFlags& flags);

}  // namespace ghostnote
