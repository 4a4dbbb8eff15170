#include "common/base/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <future>
#include <thread>
#include <vector>

namespace ghostnote {

unsigned thread_count(unsigned wanted) {
    return wanted != 0 ? wanted : std::max(1U, std::thread::hardware_concurrency());
}

void parallel_for(std::size_t count, unsigned threads, const std::function<void(std::size_t, unsigned)>& job) {
    std::atomic<std::size_t> next = 0;
    const auto work = [&](unsigned thread) {
        try {
            for (std::size_t index = next++; index < count; index = next++) {
                job(index, thread);
            }
        } catch (...) {
            next = count;
            throw;
        }
    };
    std::vector<std::future<void>> others;
    for (unsigned thread = 1; thread < std::min<std::size_t>(threads, count); ++thread) {
        others.push_back(std::async(std::launch::async, work, thread));
    }
    work(0);
    for (std::future<void>& other : others) {
        other.get();
    }
}

}  // namespace ghostnote
