#pragma once

#include <cstddef>
#include <functional>

namespace ghostnote {

/// `wanted`, or if that is 0 one for each core.
unsigned thread_count(unsigned wanted);

/// Calls `job(index, thread)` for every index below `count`, in no set order, on `threads` threads of which the caller
/// is number 0. If a job throws, the rest are dropped and the exception is thrown again here.
void parallel_for(std::size_t count, unsigned threads, const std::function<void(std::size_t, unsigned)>& job);

}  // namespace ghostnote
