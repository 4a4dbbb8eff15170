#include "server/source/loader.hpp"

#include "proto/header/header.hpp"
#include "server/source/fingerprint.hpp"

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
    if (unfinished.header.empty()) {
        facts.samples = stated.samples >= facts.samples ? stated.samples : 0;
    }
    if (facts.samples > 0 && track.packets_at(0)) {
        track.announce(facts);
    }
}

/// One count of a semaphore, which is given back when this goes.
class Turn {
public:
    explicit Turn(std::counting_semaphore<>& turns) : turns_(turns) {}
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() {
        if (held_) {
            turns_.release();
        }
    }

    /// Waits a little for it, unless it is held already.
    bool take() { return held_ = held_ || turns_.try_acquire_for(std::chrono::milliseconds(100)); }

private:
    std::counting_semaphore<>& turns_;
    bool held_ = false;
};

}  // namespace

Loader::Loader(SendingFlags flags, CacheSettings cache, const Warn& warn, std::ptrdiff_t headers)
    : flags_(std::move(flags)),
      cache_(std::move(cache), key_prefix(flags_), warn),
      warn_(warn),
      header_turns_(headers) {}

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
    const Fingerprint print = fingerprint(file, flags_);
    track.set_checksum(print.checksum);
    if (auto cached = cache_.find(print.key)) {
        ++cache_hits_;
        // The same content may have been analysed under another name.
        cached->facts.title = probe(listed, AudioReader(std::move(file), {}, ReadRate::original)).title;
        return track.finish(std::move(*cached));
    }
    Turn turn(header_turns_);
    const auto peek = [&](const Track& unfinished, const Probe& stated) {
        while (true) {
            if (std::chrono::steady_clock::now() >= patience_ends) {
                publish(unfinished, stated, track);
            }
            if (unfinished.header.empty() || turn.take()) {
                return;
            }
            if (progress) {
                progress(0);
            }
        }
    };
    track.finish(analyse_and_store(listed, std::move(file), print.key, flags_.threads, progress, peek));
}

void Loader::warm(const ListedTrack& listed, const Progress& progress) {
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
    if (as_asked && date_of(listed.path) == date) {  // Otherwise the key is not that of this analysis.
        cache_.store(key, prepared);
    }
    ++analyses_;  // Last, so that whoever sees the count finds the entry.
    return std::move(prepared.track);
}

}  // namespace ghostnote
