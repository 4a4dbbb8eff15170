#pragma once

#include <cstddef>

namespace ghostnote {

/// Asks the processor to bring memory into its cache, and does not wait for it.
inline void prefetch(const void* start, std::size_t bytes) {
    constexpr std::size_t line_bytes = 64;
    for (std::size_t offset = 0; offset < bytes; offset += line_bytes) {
        __builtin_prefetch(static_cast<const char*>(start) + offset);
    }
    __builtin_prefetch(static_cast<const char*>(start) + bytes);
}

}  // namespace ghostnote
