#include "server/source/track_store.hpp"

#include <algorithm>
#include <utility>

#include "common/files/audio_reader.hpp"
#include "common/files/fields.hpp"
#include "common/files/input_file.hpp"
#include "proto/header/header.hpp"
#include "server/source/early_encoder.hpp"
#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

std::filesystem::file_time_type date_of(const std::filesystem::path& path) {
    std::error_code none;
    return std::filesystem::last_write_time(path, none);
}

/// Hands on what there is of a track, and announces it once its start can be played.
void publish(const Track& unfinished, const Probe& stated, GrowingTrack& track) {
    track.follow(unfinished);
    TrackFacts facts = unfinished.facts;
    facts.credits = stated.credits;
    if (unfinished.header.empty()) {
        facts.samples = stated.samples >= facts.samples ? stated.samples : 0;
    }
    if (facts.samples > 0 && track.packets_at(0)) {
        track.announce(facts);
    }
}

/// Whether a track is so long that no machine could analyse it in that time, so that waiting would gain nothing.
bool outlasts(const Probe& stated, std::chrono::milliseconds time) {
    constexpr int fastest_analysis = 300;  // Times real time.
    return std::chrono::seconds(stated.samples / sample_rate) > fastest_analysis * time;
}

/// A growing track that has turned out shorter than it was announced, as new listeners see it. A listener whose stream
/// ends early connects again, and would do so for as long as it was told the wrong length.
class ShortenedTrack final : public StreamSource {
public:
    ShortenedTrack(std::shared_ptr<const GrowingTrack> track, const TrackFacts& facts)
        : track_(std::move(track)), info_{facts, part_count(facts), track_->info().checksum} {}

    [[nodiscard]] State state() const override { return State::ready; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override {
        return track_->packets_at(frame);
    }

    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override {
        return number == facts_part ? write_facts(info_.facts) : track_->part(number);
    }

    [[nodiscard]] Cue cue_at(FrameIndex frame) const override {
        Cue cue = track_->cue_at(frame);
        cue.samples = info_.facts.samples;
        return cue;
    }

private:
    std::shared_ptr<const GrowingTrack> track_;
    StreamInfo info_;
};

/// One count of a semaphore, which is given back when this is destroyed.
class Permit {
public:
    explicit Permit(std::counting_semaphore<>& permits) : permits_(permits) {}
    Permit(const Permit&) = delete;
    Permit& operator=(const Permit&) = delete;
    ~Permit() {
        if (held_) {
            permits_.release();
        }
    }

    /// Waits a little for it, unless it is held already.
    bool take() { return held_ = held_ || permits_.try_acquire_for(std::chrono::milliseconds(100)); }

private:
    std::counting_semaphore<>& permits_;
    bool held_ = false;
};

/// The last few tracks stay in memory, for a player that connects twice and for a listener who goes back.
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

Loader::Loader(SendingFlags flags, CacheSettings cache, const Warn& warn, std::ptrdiff_t headers)
    : flags_(std::move(flags)),
      cache_(std::move(cache), key_prefix(flags_), warn),
      warn_(warn),
      header_permits_(headers) {}

Probe Loader::check(const ListedTrack& listed) const {
    InputFile file(listed.path);
    load_prepared(file, flags_, {});
    return probe(listed);
}

void Loader::load(const ListedTrack& listed, GrowingTrack& track, std::chrono::milliseconds patience,
                  const Progress& progress) {
    const auto patience_ends = std::chrono::steady_clock::now() + patience;
    InputFile file(listed.path);
    if (auto prepared = load_prepared(file, flags_, warn_)) {
        track.set_checksum(fingerprint(file, {}).checksum);
        return track.finish(std::move(prepared->track));
    }
    const Fingerprint identity = fingerprint(file, flags_);
    track.set_checksum(identity.checksum);
    if (auto cached = cache_.find(identity.key)) {
        ++cache_hits_;
        // The same content may have been analysed under another name.
        const Probe stated = probe(listed, AudioReader(std::move(file), {}, ReadRate::original));
        cached->facts.title = stated.title;
        cached->facts.credits = stated.credits;
        return track.finish(std::move(*cached));
    }
    const EarlyEncoder early_encoder(file.share(), analysis_settings(flags_), track);
    Permit permit(header_permits_);
    const auto peek = [&](const Track& unfinished, const Probe& stated) {
        while (true) {
            if (outlasts(stated, patience) || std::chrono::steady_clock::now() >= patience_ends) {
                publish(unfinished, stated, track);
            }
            if (unfinished.header.empty() || permit.take()) {
                return;
            }
            if (progress) {
                progress(0);
            }
        }
    };
    track.finish(analyse_and_store(listed, std::move(file), identity.key, flags_.threads, progress, peek));
}

void Loader::precache(const ListedTrack& listed, const Progress& progress) {
    InputFile file(listed.path);
    if (load_prepared(file, flags_, {})) {
        return;
    }
    if (const std::string key = fingerprint(file, flags_).key; !cache_.holds(key)) {
        analyse_and_store(listed, std::move(file), key, 1, progress, [](const Track&, const Probe&) {});
    }
}

Track Loader::analyse_and_store(const ListedTrack& listed, InputFile file, const std::string& key, unsigned threads,
                                const Progress& progress, const std::function<void(const Track&, const Probe&)>& peek) {
    const auto date = date_of(listed.path);
    AudioReader reader(std::move(file), warn_);
    const Probe stated = probe(listed, reader);
    AnalysisSettings settings = analysis_settings(flags_);
    settings.threads = threads;
    bool as_asked = true;
    settings.without_redundancy = [&](std::string_view cause) {
        as_asked = false;
        if (!lacked_room_.exchange(true)) {
            warn_(fmt::format("{}; new tracks have no redundancy while that lasts", cause));
        }
    };

    PreparedTrack prepared;
    prepared.track =
        analyse(reader, stated.title, settings, progress, [&](const Track& unfinished) { peek(unfinished, stated); });
    prepared.track.facts.credits = stated.credits;
    if (as_asked && date_of(listed.path) == date) {  // Otherwise the key is not that of this analysis.
        cache_.store(key, prepared);
    }
    ++analyses_;  // Last, so that whoever sees the count finds the entry.
    return std::move(prepared.track);
}

TrackStore::TrackStore(std::vector<ListedTrack> tracks, const SendingFlags& flags, const CacheSettings& cache,
                       Warn warn, const Progress& progress)
    : tracks_(std::move(tracks)), warn_(std::move(warn)), loader_(flags, cache, warn_) {
    load_first_tracks(progress);
    for (std::size_t thread = 0; thread < std::min(max_loads, tracks_.size() + 1); ++thread) {
        threads_.emplace_back([this](const std::stop_token& stop) { serve_requests(stop); });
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
            attempt(index, [&] { load_and_keep(index, progress); });
        } else if (few || skipped.size() == index) {
            attempt(index, [&] { samples += entries_[index].probe.emplace(loader_.check(tracks_[index])).samples; });
        }
    }
    for (std::size_t index = 0; few && samples <= short_list_samples && index < tracks_.size(); ++index) {
        if (!entries_[index].unreadable && !entries_[index].kept) {
            attempt(index, [&] { load_and_keep(index, progress); });
        }
    }
    report_skipped(skipped, skipped.size() < tracks_.size(), warn_);
}

/// Loads a track now, and for good.
void TrackStore::load_and_keep(std::size_t index, const Progress& progress) {
    const auto track = std::make_shared<GrowingTrack>();
    loader_.load(tracks_[index], *track, std::chrono::days(365), progress);
    const TrackFacts& facts = track->info().facts;
    entries_[index] = {
        .probe = Probe{facts.title, facts.channels, facts.samples, facts.credits}, .kept = track, .open = track};
}

void TrackStore::start(std::function<void(std::size_t)> announce) {
    threads_.emplace_back(
        [this, tell = std::move(announce)](const std::stop_token& stop) { scan_collection(tell, stop); });
}

std::shared_ptr<const StreamSource> TrackStore::open(std::size_t index) {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<GrowingTrack> track = entries_[index].open.lock();
    if (!track) {
        entries_[index].open = track = std::make_shared<GrowingTrack>();
        requests_.push_back({index, track});
        requested_.notify_one();
    }
    std::erase(recent_, track);
    recent_.push_front(track);
    recent_.resize(std::min(recent_.size(), recent_tracks));
    if (const auto facts = track->shortened_facts()) {
        return std::make_shared<ShortenedTrack>(std::move(track), *facts);
    }
    return track;
}

void TrackStore::serve_requests(const std::stop_token& stop) {
    give_way(Urgency::awaited);
    while (true) {
        std::unique_lock lock(mutex_);
        requested_.wait(lock, stop, [this] { return !requests_.empty(); });
        if (stop.stop_requested()) {
            return;
        }
        const Request request = std::move(requests_.front());
        requests_.pop_front();
        lock.unlock();
        load_requested(request, stop);
    }
}

void TrackStore::load_requested(const Request& request, const std::stop_token& stop) {
    GrowingTrack& track = *request.track;
    const auto throw_if_unwanted = [&](double) {
        stop.stop_requested() ? throw Unwanted() : drop_if_unwanted(request);
    };
    std::string failure;
    try {
        throw_if_unwanted(0);
        loader_.load(tracks_[request.index], track, patience, throw_if_unwanted);
    } catch (const Unwanted&) {
        return track.abandon();
    } catch (const std::exception& error) {
        failure = error.what();
    }
    {
        const std::scoped_lock lock(mutex_);
        if (!failure.empty() || !track.is_as_announced()) {
            entries_[request.index].open.reset();  // The next listener gets another try, or the true length.
        }
        entries_[request.index].unreadable &= !failure.empty();
    }
    if (!failure.empty()) {
        track.abandon();
        report(request.index, failure);
    }
}

void TrackStore::drop_if_unwanted(const Request& request) {
    const std::scoped_lock lock(mutex_);
    if (request.track.use_count() == 1) {
        entries_[request.index].open.reset();
        throw Unwanted();
    }
}

void TrackStore::scan_collection(const std::function<void(std::size_t)>& announce, const std::stop_token& stop) {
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
    for_each_playable([&](std::size_t index) { precache(index, stop); });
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

/// This thread cannot raise its priority again. So if a listener asks for the track meanwhile, it gives up, and
/// another thread starts afresh.
void TrackStore::precache(std::size_t index, const std::stop_token& stop) {
    const auto throw_if_unwanted = [&](double) {
        if (stop.stop_requested() || !entry(index).open.expired()) {
            throw Unwanted();
        }
    };
    try {
        if (loader_.is_worth_precaching()) {
            throw_if_unwanted(0);
            loader_.precache(tracks_[index], throw_if_unwanted);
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

CatalogueSummary TrackStore::summary(std::size_t most) const {
    CatalogueSummary summary{.analyses = loader_.analyses(), .cache_hits = loader_.cache_hits()};
    const std::scoped_lock lock(mutex_);
    for (std::size_t index = 0; index < tracks_.size(); ++index) {
        const auto& [probe, unreadable, kept, open] = entries_[index];
        ++(unreadable ? summary.unreadable : summary.playable);
        if (!unreadable && summary.items.size() < most) {
            const ListedTrack& track = tracks_[index];
            summary.items.push_back({track.name, probe ? probe->title : track.title, probe ? probe->samples : 0});
        }
    }
    return summary;
}

}  // namespace ghostnote
