#pragma once

#include <cstdint>

namespace ghostnote {

enum class Urgency : std::uint8_t {
    awaited,  ///< A listener is waiting for the work.
    spare,    ///< It can take whatever time is left over.
};

/// Makes the calling thread, and any that it starts, give way to those that send. It cannot be undone.
/// It does nothing but on Linux, where each thread has a priority of its own.
void give_way(Urgency urgency);

/// Asks that the calling thread get the processor as soon as it wakes, in short turns. That needs no privilege, and
/// gains it no larger share. It does nothing but on Linux 6.12 or later.
void wake_promptly();

}  // namespace ghostnote
