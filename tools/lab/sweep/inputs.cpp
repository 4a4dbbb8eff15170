#include "tools/lab/sweep/inputs.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <set>
#include <utility>

#include "common/base/checksum.hpp"
#include "common/base/parallel.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/cli/console.hpp"
#include "common/dsp/vector.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/input_file.hpp"
#include "common/loss/trace.hpp"
#include "common/measure/score.hpp"
#include "server/source/listing.hpp"
#include "tools/lab/sweep/runner.hpp"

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
    AudioReader reader(std::move(file), [](std::string_view) {});  // The run that reads it will warn.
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

/// Each is named by its file, or by its whole path if another's file has the same name.
std::vector<SweepLoss> read_traces(std::span<const std::string> paths) {
    const auto file_of = [](const std::string& path) { return std::filesystem::path(path).filename().string(); };
    std::vector<SweepLoss> losses;
    for (const std::string& path : paths) {
        const bool unique = std::ranges::count(paths, file_of(path), file_of) == 1;
        losses.push_back({printable(unique ? file_of(path) : path), read_trace(path)});
    }
    return losses;
}

template <typename List>
void default_to(List& list, const List& otherwise) {
    if (list.empty()) {
        list = otherwise;
    }
}

/// A prepared track has only its packets: it cannot be sent in another way, or compared with its original.
void check_prepared(SweepGrid& grid, const SweepTrack& track, bool default_methods, const Warn& warn) {
    if (!track.can_be_plain && default_methods && std::erase(grid.methods, Method::opus) > 0) {
        warn(fmt::format("{}: stock Opus needs the original, so that method is left out", track.path.string()));
    }
    if (!track.can_be_plain && std::ranges::count(grid.methods, Method::opus) > 0) {
        throw Error("{}: it was prepared without --plain, which the method opus needs; give the original instead",
                    track.path.string());
    }
    for (const std::optional<int>& bitrate : grid.bitrates) {
        const SendingFlags flags{
            .bitrate = bitrate, .codebook_entries = grid.codebook_entries, .expected_loss = grid.expected_loss};
        load_track(track.path, flags, warn);  // It refuses what disagrees.
    }
    warn(fmt::format("{}: it is prepared, so damage is measured from its own sound", track.path.string()));
}

void check_trace_lengths(const SweepGrid& grid, const Warn& warn) {
    const SweepTrack& longest = *std::ranges::max_element(grid.tracks, {}, &SweepTrack::expected_samples);
    for (const SweepLoss& loss : grid.losses) {
        const auto* trace = std::get_if<TraceLoss>(&loss.model);
        if (trace != nullptr &&
            std::ssize(trace->lost) + frames_per_second < longest.expected_samples / frame_samples) {
            warn(fmt::format("{}: it ends after {}, and the rest of {} loses nothing", loss.name,
                             clock_time(static_cast<double>(trace->lost.size()) / frames_per_second), longest.name));
        }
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

SweepGrid complete_grid(const SweepRequest& request, unsigned threads, const Warn& warn) {
    SweepGrid grid = request.grid;
    const SweepGrid defaults = default_grid();
    if (request.traces.empty()) {
        default_to(grid.losses, defaults.losses);
    }
    const bool is_random = !grid.losses.empty() || !grid.uplink_loss.name.empty() || grid.jitter.count() > 0;
    grid.seeds.resize(request.seed_count.value_or(is_random ? defaults.seeds.size() : 1));
    std::iota(grid.seeds.begin(), grid.seeds.end(), request.first_seed);
    std::ranges::move(read_traces(request.traces), std::back_inserter(grid.losses));
    default_to(grid.methods, defaults.methods);
    default_to(grid.bitrates, defaults.bitrates);
    default_to(grid.buffers, defaults.buffers);
    default_to(grid.round_trips, defaults.round_trips);
    default_to(grid.recoveries, defaults.recoveries);

    grid.tracks = find_tracks(request.inputs, threads, warn);
    for (const SweepTrack& track : grid.tracks) {
        if (track.prepared) {
            check_prepared(grid, track, request.grid.methods.empty(), warn);
        }
    }
    check_trace_lengths(grid, warn);
    return grid;
}

}  // namespace ghostnote
