#include <algorithm>
#include <cmath>
#include <numeric>

#include "client/app/flags/receiving_flags.hpp"
#include "common/base/parallel.hpp"
#include "common/base/scan.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/sweep/inputs.hpp"
#include "tools/lab/sweep/sweep.hpp"

namespace ghostnote {
namespace {

using std::chrono::milliseconds;

struct SweepFlags {
    std::vector<std::string> inputs;
    std::string folder;
    std::vector<std::string> traces;
    SweepGrid grid;  ///< With only what was given.
    SendingFlags sending;
    std::uint64_t first_seed = default_loss_seed;
    std::optional<std::size_t> seed_count;
    std::optional<Shard> shard;
    bool keep_audio = false;
};

template <typename List, typename Value>
void add_once(List& list, const Value& value) {
    if (std::find(list.begin(), list.end(), value) == list.end()) {
        list.push_back(value);
    }
}

template <typename List>
void default_to(List& list, const List& otherwise) {
    if (list.empty()) {
        list = otherwise;
    }
}

Shard parse_shard(std::string_view text) {
    std::string_view rest = text;
    const std::size_t index = parse_integer<std::size_t>(take_until(rest, '/')).value_or(0);
    const std::size_t count = parse_integer<std::size_t>(rest).value_or(0);
    if (index < 1 || index > count || count > max_sweep_runs) {
        throw Error("\"{}\" is not I/N, with I from 1 to N, and N at most {}", text, max_sweep_runs);
    }
    return {index, count};
}

/// A prepared track has only its packets: it cannot be sent in another way, or compared with its original.
void check_prepared(SweepGrid& grid, const SweepTrack& track, bool default_methods) {
    if (!track.can_be_plain && default_methods && std::erase(grid.methods, Method::opus) > 0) {
        print_warning(
            fmt::format("{}: stock Opus needs the original, so that method is left out", track.path.string()));
    }
    if (!track.can_be_plain && std::ranges::count(grid.methods, Method::opus) > 0) {
        throw Error("{}: it was prepared without --plain, which the method opus needs; give the original instead",
                    track.path.string());
    }
    for (const std::optional<int>& bitrate : grid.bitrates) {
        const SendingFlags flags{
            .bitrate = bitrate, .codebook_entries = grid.codebook_entries, .expected_loss = grid.expected_loss};
        load_track(track.path, flags, print_warning);  // It refuses what disagrees.
    }
    print_warning(fmt::format("{}: it is prepared, so damage is measured from its own sound", track.path.string()));
}

void check_trace_lengths(const SweepGrid& grid) {
    const SweepTrack& longest = *std::ranges::max_element(grid.tracks, {}, &SweepTrack::expected_samples);
    for (const SweepLoss& loss : grid.losses) {
        const auto* trace = std::get_if<TraceLoss>(&loss.model);
        if (trace != nullptr &&
            std::ssize(trace->lost) + frames_per_second < longest.expected_samples / frame_samples) {
            print_warning(fmt::format("{}: it ends after {}, and the rest of {} loses nothing", loss.name,
                                      clock_time(static_cast<double>(trace->lost.size()) / frames_per_second),
                                      longest.name));
        }
    }
}

SweepGrid complete_grid(const SweepFlags& flags, unsigned threads) {
    SweepGrid grid = flags.grid;
    const SweepGrid defaults = default_grid();
    if (flags.traces.empty()) {
        default_to(grid.losses, defaults.losses);
    }
    const bool is_random = !grid.losses.empty() || !grid.uplink_loss.name.empty() || grid.jitter.count() > 0;
    grid.seeds.resize(flags.seed_count.value_or(is_random ? defaults.seeds.size() : 1));
    std::iota(grid.seeds.begin(), grid.seeds.end(), flags.first_seed);
    std::ranges::move(read_traces(flags.traces), std::back_inserter(grid.losses));
    default_to(grid.methods, defaults.methods);
    default_to(grid.bitrates, defaults.bitrates);
    default_to(grid.buffers, defaults.buffers);
    default_to(grid.round_trips, defaults.round_trips);
    default_to(grid.recoveries, defaults.recoveries);
    grid.expected_loss = flags.sending.expected_loss;
    grid.codebook_entries = flags.sending.codebook_entries;

    grid.tracks = find_tracks(flags.inputs, threads, print_warning);
    for (const SweepTrack& track : grid.tracks) {
        if (track.prepared) {
            check_prepared(grid, track, flags.grid.methods.empty());
        }
    }
    check_trace_lengths(grid);
    return grid;
}

void sweep_inputs(const SweepFlags& flags) {
    const std::vector<Recovery>& recoveries = flags.grid.recoveries;
    if (!flags.sending.expected_loss.empty() && std::ranges::none_of(recoveries, wants_redundancy)) {
        throw UsageError("--expect-loss needs --recover fec or auto");
    }
    const unsigned threads = thread_count(flags.sending.threads);
    const SweepGrid grid = complete_grid(flags, threads);
    if (grid.expected_loss.empty() && std::ranges::count(recoveries, Recovery::fec) > 0 &&
        !grid.tracks.front().prepared) {
        print_warning("--recover fec has no redundancy to use; --expect-loss makes some");
    }
    print_result(run_sweep(grid, flags.shard, {flags.folder, flags.keep_audio, threads, print_warning}));
}

void add_grid_flags(Command command, SweepFlags& flags) {
    SweepGrid& grid = flags.grid;
    const auto add_times = [&](const char* flag, milliseconds most, const std::string& help, auto& list) {
        command
            .add_number(flag, "MS", {.most = static_cast<double>(most.count()), .whole = true}, help,
                        [&list](double ms) { add_once(list, milliseconds(std::lround(ms))); })
            .repeatable();
    };
    command
        .add_text("--loss", "MODEL",
                  fmt::format("In percent: {} (default: 2 to 20%, at random and in bursts)", loss_model_forms),
                  [&grid](std::string_view text) {
                      if (std::ranges::count(grid.losses, text, &SweepLoss::name) == 0) {
                          grid.losses.push_back({std::string(text), read_loss_flag(text)});
                      }
                  })
        .repeatable();
    command
        .add_text("--trace", "FILE", "A trace of losses",
                  [&flags](std::string_view text) { add_once(flags.traces, std::string(text)); })
        .repeatable();
    command
        .add_text("--conceal", "METHOD",
                  fmt::format("{} (default: auto, opus, repeat-plain and silence)", list_names(method_names)),
                  [&grid](std::string_view text) { add_once(grid.methods, choose(method_names, text)); })
        .repeatable();
    command
        .add_text("--recover", "WAY", fmt::format("{} (default none)", list_names(recovery_names)),
                  [&grid](std::string_view text) { add_once(grid.recoveries, choose(recovery_names, text)); })
        .repeatable();
    command
        .add_number("--bitrate", "KBPS", {.least = min_bitrate / 1e3, .most = max_bitrate / 1e3},
                    fmt::format("All that is sent, in kbit/s (default {})", AnalysisSettings().bitrate / 1000),
                    [&grid](double kbps) { add_once(grid.bitrates, static_cast<int>(std::lround(kbps * 1000))); })
        .repeatable();
    add_times("--buffer", max_buffer, "A fixed delay before playing (by default it adapts)", grid.buffers);
    add_times("--rtt", max_simulated_delay,
              fmt::format("The round trip (default {})", NetworkSettings().round_trip.count()), grid.round_trips);
}

void add_common_flags(Command command, SweepFlags& flags) {
    SweepGrid& grid = flags.grid;
    command.add_number(
        "--seeds", "N", {.least = 1, .most = max_sweep_runs, .whole = true},
        fmt::format("How many patterns of each loss (default {}, or 1 for traces alone)", default_grid().seeds.size()),
        flags.seed_count);
    add_seed_flag(command, flags.first_seed).describe("The first of those seeds (default 1)");
    command.add_text("--uplink-loss", "MODEL", "Lose datagrams from client to server", [&grid](std::string_view text) {
        grid.uplink_loss = {std::string(text), read_loss_flag(text)};
    });
    command.add_number("--jitter", "MS", {.most = max_simulated_delay.count(), .whole = true},
                       "Each datagram is late by up to this much (default 0)",
                       [&grid](double ms) { grid.jitter = milliseconds(std::lround(ms)); });
    command.add_switch("--low-power", "As for ghostnote-client", grid.low_power);
}

}  // namespace

void add_sweep_command(Command program) {
    Command command = program.add_command(
        {.name = "sweep",
         .summary = "Compare methods over many tracks, losses and seeds, and write a report",
         .example =
             "ghostnote sweep music -o out\n"
             "ghostnote sweep song.flac -o out --loss burst:10:4 --trace call.txt --conceal auto --conceal opus"});
    SweepFlags& flags = command.set_work(sweep_inputs);
    command.add_argument("INPUT", "Audio files, folders and M3U lists", flags.inputs);
    command.add_text("-o,--output", "DIR", "The folder for the results. The same command resumes there", flags.folder)
        .required();
    command.add_text("--shard", "I/N", "Do only part I of N, from 1; `ghostnote merge` joins the parts",
                     [&flags](std::string_view text) { flags.shard = parse_shard(text); });
    command.add_switch("--keep-audio", "Keep every run's sound, aligned with its original", flags.keep_audio);

    // Of the sending flags, the grid has its own --bitrate, and the method opus is --plain.
    const Command common = command.group("For all runs");
    add_expected_loss_flag(common, flags.sending);
    add_codebook_flag(common, flags.sending);
    add_threads_flag(common, flags.sending).describe("The results are the same for any (default 0: one on each core)");
    add_grid_flags(command.group("The grid (repeat a flag for more values)"), flags);
    add_common_flags(common, flags);
}

}  // namespace ghostnote
