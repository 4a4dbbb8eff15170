#pragma once

#include <ctime>
#include <string>

#include "common/base/error.hpp"
#include "tests/support/scratch.hpp"

namespace ghostnote::benchmark {

/// In user code and in the system.
inline double processor_seconds(clockid_t clock) {
    timespec time{};
    ::clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

inline double processor_seconds_of(pid_t process) {
    clockid_t clock{};
    return ::clock_getcpuclockid(process, &clock) == 0 ? processor_seconds(clock) : throw Error("the server has ended");
}

inline double resident_kilobytes_of(pid_t process) {
    const std::string status = testing::contents(fmt::format("/proc/{}/status", process));
    return 1.024 * std::stod(status.substr(status.find(':', status.find("VmRSS")) + 1));
}

}  // namespace ghostnote::benchmark
