#pragma once

#include <chrono>
#include <string>

namespace ghostnote::benchmark {

struct IcecastUsage {
    double cores = 0;
    double kilobytes_per_listener = 0;
    double kilobits_per_second = 0;  ///< What the mean listener got.
};

/// Has ffmpeg feed an Ogg Opus file to Icecast, in pages of this length, and listens to it over HTTP.
IcecastUsage measure_icecast(const std::string& track, std::chrono::milliseconds page, std::size_t listeners,
                             std::chrono::seconds time);

}  // namespace ghostnote::benchmark
