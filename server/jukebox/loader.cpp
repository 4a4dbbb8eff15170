#include "server/jukebox/loader.hpp"

#include "proto/header/header.hpp"
#include "server/jukebox/fingerprint.hpp"

namespace ghostnote {
namespace {

std::filesystem::file_time_type date_of(const std::filesystem::path& path) {
    std::error_code none;
    return std::filesystem::last_write_time(path, none);
}

}  // namespace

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
    const auto peek = [&](const Track& unfinished, const Probe& stated) {
        if (std::chrono::steady_clock::now() < patience_ends) {
            return;
        }
        track.follow(unfinished);
        TrackFacts facts = unfinished.facts;
        if (unfinished.header.empty()) {
            facts.samples = stated.samples >= facts.samples ? stated.samples : 0;
        }
        if (facts.samples > 0 && track.reel_at(0)) {
            track.announce(facts);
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

    PreparedTrack prepared;
    prepared.track =
        analyse(reader, stated.title, settings, progress, [&](const Track& unfinished) { peek(unfinished, stated); });
    ++analyses_;
    if (date_of(listed.path) == date) {  // Otherwise the key may be that of other content.
        cache_.store(key, prepared);
    }
    return std::move(prepared.track);
}

}  // namespace ghostnote
