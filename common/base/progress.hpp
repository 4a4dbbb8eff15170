#pragma once

#include <functional>

namespace ghostnote {

/// Told how much of some long work is done, from 0 to 1, on the thread that asked for the work.
/// It may throw to abandon the work.
using Progress = std::function<void(double)>;

}  // namespace ghostnote
