#pragma once

namespace ghostnote {

/// From now on Ctrl-C, SIGTERM and SIGHUP only ask the program to stop, so that it can complete its files.
/// If it is stuck, the same signal two seconds later does what it did before.
void catch_stop_signals();

bool stop_requested();

}  // namespace ghostnote
