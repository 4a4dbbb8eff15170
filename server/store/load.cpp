#include "server/store/load.hpp"

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/input_file.hpp"

namespace ghostnote {
namespace {

void refuse_disagreement(const std::string& name, const PreparedTrack& prepared, const SendingFlags& flags) {
    const TrackFacts& facts = prepared.track.facts;
    const auto refuse = [&](std::string_view how) {
        throw Error("{}: it was prepared {}; leave that flag out, or prepare it again from the original", name, how);
    };
    if (flags.bitrate && *flags.bitrate != facts.bitrate) {
        refuse(fmt::format("with --bitrate {:g}, not {:g}", facts.bitrate / 1000.0, *flags.bitrate / 1000.0));
    }
    if (flags.plain && !facts.plain) {
        refuse("without --plain");
    }
    if (flags.codebook_entries && facts.plain) {
        refuse("with --plain, so it has no --codebook");
    }
    if (flags.codebook_entries && *flags.codebook_entries != prepared.codebook_entries) {
        refuse(fmt::format("with --codebook {}, not {}", prepared.codebook_entries, *flags.codebook_entries));
    }
}

std::string title_of(std::string_view tag, const std::filesystem::path& path) {
    tag = trim(tag);  // Old tags are padded.
    const std::string stem = path == "-" ? "stdin" : path.stem().string();
    return printable(tag.empty() ? stem : tag, max_title_bytes);
}

}  // namespace

AnalysisSettings analysis_settings(const SendingFlags& flags) {
    const AnalysisSettings defaults;
    return {.bitrate = flags.bitrate.value_or(defaults.bitrate),
            .plain = flags.plain,
            .codebook_entries = flags.codebook_entries.value_or(defaults.codebook_entries),
            .threads = flags.threads};
}

PreparedTrack prepare_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                            const Progress& progress) {
    InputFile file(path);
    std::string spoiled;
    if (auto prepared = read_prepared(file, [&](std::string_view warning) { spoiled = warning; })) {
        refuse_disagreement(file.name(), *prepared, flags);
        return std::move(*prepared);
    }
    AudioReader reader(std::move(file), warn);
    if (warn && !spoiled.empty()) {
        warn(spoiled);  // Only now, so that a file with no sound left gets its error alone.
    }
    const AnalysisSettings settings = analysis_settings(flags);
    return {.track = analyse(reader, title_of(reader.title(), path), settings, progress),
            .codebook_entries = settings.plain ? 0 : settings.codebook_entries};
}

Track load_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                 const Progress& progress) {
    return prepare_track(path, flags, warn, progress).track;
}

}  // namespace ghostnote
