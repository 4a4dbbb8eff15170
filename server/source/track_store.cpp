#include "server/source/track_store.hpp"

#include <algorithm>

#include "common/files/fields.hpp"
#include "server/source/priority.hpp"
#include "server/source/skipped.hpp"

namespace ghostnote {
namespace {

/// So that a track outlasts a player that connects twice, and a listener who goes back.
constexpr std::size_t recent_tracks = 4;

/// Thrown through an analysis that nobody needs any more.
struct Unwanted {};

/// To open a large MP3 or Ogg file is to read all of it, which is too slow for a whole folder.
bool is_large_and_compressed(const ListedTrack& track) try {
    constexpr std::int64_t large_bytes = 1 << 18;
    InputFile file(track.path);
    const Bytes first = file.read(0, 4);
    return file.size() > large_bytes &&
           (has_mark(first, "ID3") || has_mark(first, "OggS") || has_mark(first, "\xff\xfb"));
} catch (const Error&) {
    return false;
}

}  // namespace

TrackStore::TrackStore(std::vector<ListedTrack> tracks, const SendingFlags& flags, const CacheSettings& cache,
                       Warn warn, const Progress& progress)
    : tracks_(std::move(tracks)), warn_(std::move(warn)), loader_(flags, cache, warn_) {
    load_first_tracks(progress);
    for (std::size_t thread = 0; thread < std::min(max_loads, tracks_.size() + 1); ++thread) {
        threads_.emplace_back([this](const std::stop_token& stop) { take_orders(stop); });
    }
}

TrackStore::~TrackStore() {
    std::ranges::for_each(threads_, &std::jthread::request_stop);
}

void TrackStore::load_first_tracks(const Progress& progress) {
    std::vector<std::string> skipped;
    const auto attempt = [&](std::size_t index, const auto& work) {
        try {
            work();
        } catch (const Error& error) {
            skipped.emplace_back(error.what());
            entries_[index].unreadable = true;
        }
    };
    const bool few = tracks_.size() <= short_list_tracks;
    SampleIndex samples = 0;
    for (std::size_t index = 0; index < tracks_.size(); ++index) {
        if (is_pipe(tracks_[index])) {
            attempt(index, [&] { keep(index, progress); });
        } else if (few || skipped.size() == index) {
            attempt(index, [&] { samples += entries_[index].probe.emplace(loader_.check(tracks_[index])).samples; });
        }
    }
    for (std::size_t index = 0; few && samples <= short_list_samples && index < tracks_.size(); ++index) {
        if (!entries_[index].unreadable && !entries_[index].kept) {
            attempt(index, [&] { keep(index, progress); });
        }
    }
    report_skipped(skipped, skipped.size() < tracks_.size(), warn_);
}

/// Loads a track now, and for good.
void TrackStore::keep(std::size_t index, const Progress& progress) {
    const auto track = std::make_shared<GrowingTrack>();
    loader_.load(tracks_[index], *track, std::chrono::days(365), progress);
    const TrackFacts& facts = track->info().facts;
    entries_[index] = {.probe = Probe{facts.title, facts.channels, facts.samples}, .kept = track, .open = track};
}

void TrackStore::start(std::function<void(std::size_t)> announce) {
    threads_.emplace_back([this, tell = std::move(announce)](const std::stop_token& stop) { survey(tell, stop); });
}

std::shared_ptr<const StreamSource> TrackStore::open(std::size_t index) {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<GrowingTrack> track = entries_[index].open.lock();
    if (!track) {
        entries_[index].open = track = std::make_shared<GrowingTrack>();
        orders_.push_back({index, track});
        ordered_.notify_one();
    }
    std::erase(recent_, track);
    recent_.push_front(track);
    recent_.resize(std::min(recent_.size(), recent_tracks));
    return track;
}

void TrackStore::take_orders(const std::stop_token& stop) {
    give_way(Urgency::awaited);
    while (true) {
        std::unique_lock lock(mutex_);
        ordered_.wait(lock, stop, [this] { return !orders_.empty(); });
        if (stop.stop_requested()) {
            return;
        }
        const Order order = std::move(orders_.front());
        orders_.pop_front();
        lock.unlock();
        fill(order, stop);
    }
}

void TrackStore::fill(const Order& order, const std::stop_token& stop) {
    GrowingTrack& track = *order.track;
    const auto go_on = [&](double) { stop.stop_requested() ? throw Unwanted() : give_up_if_unwanted(order); };
    std::string failure;
    try {
        go_on(0);
        loader_.load(tracks_[order.index], track, patience, go_on);
    } catch (const Unwanted&) {
        return track.abandon();
    } catch (const std::exception& error) {
        failure = error.what();
    }
    {
        const std::scoped_lock lock(mutex_);
        if (!failure.empty() || !track.is_as_announced()) {
            entries_[order.index].open.reset();  // The next listener gets another try, or the true length.
        }
        entries_[order.index].unreadable &= !failure.empty();
    }
    if (!failure.empty()) {
        track.abandon();
        report(order.index, failure);
    }
}

void TrackStore::give_up_if_unwanted(const Order& order) {
    const std::scoped_lock lock(mutex_);
    if (order.track.use_count() == 1) {
        entries_[order.index].open.reset();
        throw Unwanted();
    }
}

void TrackStore::survey(const std::function<void(std::size_t)>& announce, const std::stop_token& stop) {
    const auto for_each_playable = [&](const auto& work) {
        for (std::size_t index = 0; index < tracks_.size() && !stop.stop_requested(); ++index) {
            if (!entry(index).unreadable) {
                work(index);
            }
        }
    };
    for_each_playable([&](std::size_t index) {
        if (!entry(index).probe && !is_large_and_compressed(tracks_[index])) {
            check(index);
        }
        if (!entry(index).unreadable) {
            announce(index);
        }
    });
    give_way(Urgency::spare);
    for_each_playable([&](std::size_t index) { check(index); });
    for_each_playable([&](std::size_t index) { warm(index, stop); });
}

void TrackStore::check(std::size_t index) {
    try {
        if (!entry(index).probe) {
            Probe probe = loader_.check(tracks_[index]);
            const std::scoped_lock lock(mutex_);
            entries_[index].probe = std::move(probe);
        }
    } catch (const std::exception& error) {
        report(index, error.what());
    }
}

/// A thread cannot take back its priority. So if a listener asks for the track meanwhile, another starts afresh.
void TrackStore::warm(std::size_t index, const std::stop_token& stop) {
    const auto go_on = [&](double) {
        if (stop.stop_requested() || !entry(index).open.expired()) {
            throw Unwanted();
        }
    };
    try {
        if (loader_.is_worth_warming()) {
            go_on(0);
            loader_.warm(tracks_[index], go_on);
        }
    } catch (const Unwanted&) {
        return;
    } catch (const std::exception& error) {
        report(index, error.what());
    }
}

void TrackStore::report(std::size_t index, std::string_view cause) {
    std::unique_lock lock(mutex_);
    const bool known = std::exchange(entries_[index].unreadable, true);
    lock.unlock();
    if (!known) {
        report_skipped({std::string(cause)}, true, warn_);
    }
}

TrackStore::Entry TrackStore::entry(std::size_t index) const {
    const std::scoped_lock lock(mutex_);
    return entries_[index];
}

CatalogueSummary TrackStore::shelf(std::size_t most) const {
    CatalogueSummary shelf{.analyses = loader_.analyses(), .cache_hits = loader_.cache_hits()};
    const std::scoped_lock lock(mutex_);
    for (std::size_t index = 0; index < tracks_.size(); ++index) {
        const auto& [probe, unreadable, kept, open] = entries_[index];
        ++(unreadable ? shelf.unreadable : shelf.playable);
        if (!unreadable && shelf.items.size() < most) {
            const ListedTrack& track = tracks_[index];
            shelf.items.push_back({track.name, probe ? probe->title : track.title, probe ? probe->samples : 0});
        }
    }
    return shelf;
}

}  // namespace ghostnote
