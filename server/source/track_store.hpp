#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/source/catalogue_summary.hpp"
#include "server/source/loader.hpp"

namespace ghostnote {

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
    [[nodiscard]] CatalogueSummary shelf(std::size_t most) const;

private:
    struct Entry {
        std::optional<Probe> probe;
        bool unreadable = false;  ///< That has been reported. It is tried again whenever it is asked for.
        std::shared_ptr<GrowingTrack> kept;
        std::weak_ptr<GrowingTrack> open;
    };

    struct Order {
        std::size_t index = 0;
        std::shared_ptr<GrowingTrack> track;
    };

    void load_first_tracks(const Progress& progress);
    void keep(std::size_t index, const Progress& progress);
    void take_orders(const std::stop_token& stop);
    void fill(const Order& order, const std::stop_token& stop);
    void give_up_if_unwanted(const Order& order);
    void survey(const std::function<void(std::size_t)>& announce, const std::stop_token& stop);
    void warm(std::size_t index, const std::stop_token& stop);
    void check(std::size_t index);
    void report(std::size_t index, std::string_view cause);
    [[nodiscard]] Entry entry(std::size_t index) const;

    const std::vector<ListedTrack> tracks_;
    Warn warn_;
    Loader loader_;

    mutable std::mutex mutex_;
    std::condition_variable_any ordered_;
    std::vector<Entry> entries_{tracks_.size()};
    std::deque<Order> orders_;
    std::deque<std::shared_ptr<GrowingTrack>> recent_;
    std::vector<std::jthread> threads_;
};

}  // namespace ghostnote
