#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <semaphore>

#include "server/source/cache.hpp"
#include "server/source/growing_track.hpp"
#include "server/source/load.hpp"
#include "server/source/probe.hpp"

namespace ghostnote {

/// Gets a listed track ready, by the quickest way: it is prepared already, or it is in the cache, or it is analysed and
/// put there. Any thread may call. Each `Error` names the file.
class Loader {
public:
    /// Headers take most of an analysis's time and memory, so only this many are made for listeners at once. A track
    /// that waits for its turn can be played meanwhile.
    static constexpr std::ptrdiff_t max_headers = 16;

    Loader(SendingFlags flags, CacheSettings cache, const Warn& warn, std::ptrdiff_t headers = max_headers);

    /// As `probe`, and it also refuses a prepared track that disagrees with the flags.
    [[nodiscard]] Probe check(const ListedTrack& listed) const;

    /// Fills `track`, which becomes ready once it is whole, or once `patience` has passed and its start can be played.
    /// `progress` may throw to abandon the work.
    void load(const ListedTrack& listed, GrowingTrack& track, std::chrono::milliseconds patience,
              const Progress& progress);

    /// Sees to it that `load` will be quick, using one core.
    void warm(const ListedTrack& listed, const Progress& progress);

    [[nodiscard]] bool is_worth_warming() { return !lacked_room_ && cache_.has_room(); }

    [[nodiscard]] std::uint64_t analyses() const { return analyses_; }
    [[nodiscard]] std::uint64_t cache_hits() const { return cache_hits_; }

private:
    Track analyse_and_store(const ListedTrack& listed, InputFile file, const std::string& key, unsigned threads,
                            const Progress& progress, const std::function<void(const Track&, const Probe&)>& peek);

    SendingFlags flags_;
    Cache cache_;
    Warn warn_;
    std::counting_semaphore<> header_turns_;
    std::atomic<bool> lacked_room_ = false;
    std::atomic<std::uint64_t> analyses_ = 0;
    std::atomic<std::uint64_t> cache_hits_ = 0;
};

}  // namespace ghostnote
