#include "tools/lab/sweep/inputs.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "common/base/checksum.hpp"
#include "common/base/parallel.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/dsp/vector.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/input_file.hpp"
#include "common/loss/trace.hpp"
#include "common/measure/score.hpp"
#include "server/source/listing.hpp"
#include "tools/lab/sweep/layout.hpp"

namespace ghostnote {
namespace {

std::uint32_t checksum_of(InputFile& file) {
    constexpr std::int64_t block_bytes = 1 << 20;
    std::uint32_t checksum = 0;
    for (std::int64_t offset = 0; offset < file.size(); offset += block_bytes) {
        checksum = crc32(file.read(offset, block_bytes), checksum);
    }
    return checksum;
}

/// The figures of a silent or very short track would mean nothing, and yet count in every mean. One that is too long
/// would stop the sweep when its turn came. Most tracks show at once that they are none of these.
void check_scorable(AudioReader& reader, const std::filesystem::path& path) {
    const std::size_t most = max_whole_file_values / reader.channels();
    const bool may_be_too_long = std::cmp_greater(reader.expected_samples(), most);
    std::vector<float> block(min_scored_samples * reader.channels());
    std::size_t samples = 0;
    bool sounds = false;
    while (samples <= most && (!sounds || may_be_too_long)) {
        const std::size_t count = reader.read(block);
        if (count == 0) {
            break;
        }
        samples += count;
        sounds = sounds || peak(std::span(block).first(count * reader.channels())) > 0;
    }
    if (samples > most) {
        throw Error("{}: it is too long for a sweep: the most is {} minutes", path.string(), most / sample_rate / 60);
    }
    if (samples < min_scored_samples) {
        throw Error("{}: it is too short to score: the least is {} samples", path.string(), min_scored_samples);
    }
    if (!sounds) {
        throw Error("{}: it is silent, so it has no damage to measure", path.string());
    }
}

SweepTrack examine(const ListedTrack& listed) {
    InputFile file(listed.path);
    SweepTrack track{.path = listed.path, .name = printable(listed.name), .checksum = checksum_of(file)};
    if (const auto prepared = read_prepared(file, [](std::string_view) {})) {
        track.prepared = true;
        track.can_be_plain = prepared->track.facts.plain;
    }
    AudioReader reader(std::move(file), [](std::string_view) {});  // It warns when it is read in earnest.
    const std::string_view tag = trim(reader.title());
    track.title = printable(tag.empty() ? listed.title : tag, max_title_bytes);
    track.expected_samples = reader.expected_samples();
    check_scorable(reader, listed.path);
    return track;
}

void refuse_missing_or_piped(const std::string& input) {
    std::error_code error;
    const auto status = std::filesystem::status(input, error);
    if (input == "-" || is_other(status)) {
        throw Error("{}: a sweep reads each input more than once, so it takes no pipe or device", input);
    }
    if (error) {
        throw Error("{}: cannot read it: {}", input, error.message());
    }
}

}  // namespace

std::vector<SweepTrack> find_tracks(std::span<const std::string> inputs, unsigned threads, const Warn& warn) {
    std::ranges::for_each(inputs, refuse_missing_or_piped);
    const std::set<std::filesystem::path> named(inputs.begin(), inputs.end());
    std::vector<ListedTrack> listed = list_tracks(inputs, warn).tracks;
    std::erase_if(listed,
                  [&](const ListedTrack& track) { return !named.contains(track.path) && is_sweep_audio(track.path); });

    std::vector<SweepTrack> tracks(listed.size());
    std::vector<std::string> failures(listed.size());
    parallel_for(listed.size(), threads, [&](std::size_t i, unsigned) {
        try {
            tracks[i] = examine(listed[i]);
        } catch (const Error& error) {
            if (named.contains(listed[i].path)) {
                throw;
            }
            failures[i] = error.what();
        }
    });
    std::erase_if(tracks, [](const SweepTrack& track) { return track.path.empty(); });
    if (tracks.empty()) {
        throw Error("{}", failures.empty() ? inputs.front() + ": there is no music in it" : failures.front());
    }
    std::erase(failures, "");
    for (const std::string& failure : failures) {
        warn(failure + "; it is left out");
    }
    return tracks;
}

std::vector<SweepLoss> read_traces(std::span<const std::string> paths) {
    const auto file_of = [](const std::string& path) { return std::filesystem::path(path).filename().string(); };
    std::vector<SweepLoss> losses;
    for (const std::string& path : paths) {
        const bool unique = std::ranges::count(paths, file_of(path), file_of) == 1;
        losses.push_back({printable(unique ? file_of(path) : path), read_trace(path)});
    }
    return losses;
}

}  // namespace ghostnote
