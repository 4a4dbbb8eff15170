#pragma once

#include <string>

#include "client/receiver/stats.hpp"

namespace ghostnote {

/// The text of a --stats file.
std::string to_json(const Stats& stats);

}  // namespace ghostnote
