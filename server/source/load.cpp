#include "server/source/load.hpp"

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/input_file.hpp"
#include "server/analysis/protection/loss_chain.hpp"

namespace ghostnote {
namespace {

std::optional<LossModel> model_of(const std::string& text) {
    return text.empty() ? std::nullopt : std::optional(parse_loss_model(text));
}

/// Two spellings of a model agree, and no model agrees with one that loses nothing.
bool same_loss(const std::string& one, const std::string& other) {
    return LossChain(model_of(one).value_or(LossModel())) == LossChain(model_of(other).value_or(LossModel()));
}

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
    if (!flags.expected_loss.empty() && !flags.plain && !same_loss(flags.expected_loss, prepared.expected_loss)) {
        refuse(prepared.expected_loss.empty()
                   ? "without --expect-loss"
                   : fmt::format("with --expect-loss {}, not {}", prepared.expected_loss, flags.expected_loss));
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
            .threads = flags.threads,
            .expected_loss = model_of(flags.expected_loss)};
}

std::optional<PreparedTrack> load_prepared(InputFile& file, const SendingFlags& flags, const Warn& warn) {
    auto prepared = read_prepared(file, warn);
    if (prepared) {
        refuse_disagreement(file.name(), *prepared, flags);
    }
    return prepared;
}

PreparedTrack prepare_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                            const Progress& progress) {
    InputFile file(path);
    std::string spoiled;
    if (auto prepared = load_prepared(file, flags, [&](std::string_view warning) { spoiled = warning; })) {
        return std::move(*prepared);
    }
    AudioReader reader(std::move(file), warn);
    if (warn && !spoiled.empty()) {
        warn(spoiled);  // Only now, so that a file with no sound left gets its error alone.
    }
    const AnalysisSettings settings = analysis_settings(flags);
    return {.track = analyse(reader, title_of(reader.title(), path), settings, progress),
            .codebook_entries = settings.plain ? 0 : settings.codebook_entries,
            .expected_loss = settings.plain ? "" : flags.expected_loss};
}

Track load_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                 const Progress& progress) {
    return prepare_track(path, flags, warn, progress).track;
}

}  // namespace ghostnote
