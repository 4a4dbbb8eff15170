#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <semaphore>
#include <thread>
#include <vector>

#include "server/source/cache.hpp"
#include "server/source/growing_track.hpp"
#include "server/source/listing.hpp"

// Tracks on demand: `Loader` makes one track playable, and `TrackStore` decides which to load, and on what thread.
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
    /// A track that is far too long to be whole by then does not wait for that. Once it is ready, a place that a
    /// listener asks for is encoded at once, however far ahead of the analysis. `progress` may throw to abandon the
    /// work.
    void load(const ListedTrack& listed, GrowingTrack& track, std::chrono::milliseconds patience,
              const Progress& progress);

    /// Analyses the track into the cache, on one core, unless it is prepared or is there already.
    void precache(const ListedTrack& listed, const Progress& progress);

    /// False once the cache is nearly full or has failed, or once an analysis has lacked room on disk.
    [[nodiscard]] bool is_worth_precaching() { return !lacked_room_ && cache_.has_room(); }

    [[nodiscard]] std::uint64_t analyses() const { return analyses_; }
    [[nodiscard]] std::uint64_t cache_hits() const { return cache_hits_; }

private:
    Track analyse_and_store(const ListedTrack& listed, InputFile file, const std::string& key, unsigned threads,
                            const Progress& progress, const std::function<void(const Track&, const Probe&)>& peek);

    SendingFlags flags_;
    Cache cache_;
    Warn warn_;
    std::counting_semaphore<> header_permits_;
    std::atomic<bool> lacked_room_ = false;
    std::atomic<std::uint64_t> analyses_ = 0;
    std::atomic<std::uint64_t> cache_hits_ = 0;
};

/// Serves a list of tracks on demand. It holds in memory only those that are in use and the last few, and does all its
/// work on threads that give way to the senders.
class TrackStore {
public:
    /// How long a listener is kept waiting for the whole of an analysis, before it is given the start.
    static constexpr std::chrono::milliseconds patience{1000};

    /// How many tracks can be loaded for listeners at once. More wait for their turn.
    static constexpr std::size_t max_loads = 64;

    /// A list that is within both of these is analysed before it is served, so that even its first listener gets all
    /// the repair data.
    static constexpr std::size_t short_list_tracks = 8;
    static constexpr SampleIndex short_list_samples = SampleIndex{100} * sample_rate;

    /// Returns as soon as it has found a track that can be played, and throws `Error` if there is none.
    /// `progress` is that of a short list.
    TrackStore(std::vector<ListedTrack> tracks, const SendingFlags& flags, const CacheSettings& cache, Warn warn,
               const Progress& progress = {});
    TrackStore(const TrackStore&) = delete;
    TrackStore& operator=(const TrackStore&) = delete;
    ~TrackStore();

    /// In the background: calls `announce` with the index of each track that seems playable, in order, and reports the
    /// others; then reads the titles; then fills the cache.
    void start(std::function<void(std::size_t)> announce);

    [[nodiscard]] const std::vector<ListedTrack>& tracks() const { return tracks_; }

    // Any thread may call the rest.

    /// Does not wait.
    std::shared_ptr<const StreamSource> open(std::size_t index);

    /// With at most `most` tracks.
    [[nodiscard]] CatalogueSummary summary(std::size_t most) const;

private:
    struct Entry {
        std::optional<Probe> probe;
        bool unreadable = false;             ///< That has been reported. It is tried again whenever it is asked for.
        std::shared_ptr<GrowingTrack> kept;  ///< Set for a track that stays in memory for good.
        std::weak_ptr<GrowingTrack> open;
    };

    /// A track that a listener has asked for, and that is yet to be loaded.
    struct Request {
        std::size_t index = 0;
        std::shared_ptr<GrowingTrack> track;
    };

    void load_first_tracks(const Progress& progress);
    void load_and_keep(std::size_t index, const Progress& progress);
    void serve_requests(const std::stop_token& stop);
    void load_requested(const Request& request, const std::stop_token& stop);
    void drop_if_unwanted(const Request& request);
    void scan_collection(const std::function<void(std::size_t)>& announce, const std::stop_token& stop);
    void precache(std::size_t index, const std::stop_token& stop);
    void check(std::size_t index);
    void report(std::size_t index, std::string_view cause);
    [[nodiscard]] Entry entry(std::size_t index) const;

    const std::vector<ListedTrack> tracks_;
    Warn warn_;
    Loader loader_;

    mutable std::mutex mutex_;
    std::condition_variable_any requested_;
    std::vector<Entry> entries_{tracks_.size()};
    std::deque<Request> requests_;
    std::deque<std::shared_ptr<GrowingTrack>> recent_;
    std::vector<std::jthread> threads_;
};

}  // namespace ghostnote
