#include <algorithm>
#include <cmath>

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
    SweepRequest request;
    SendingFlags sending;
    std::string folder;
    std::optional<Shard> shard;
    bool keep_audio = false;
};

template <typename List, typename Value>
void add_once(List& list, const Value& value) {
    if (std::find(list.begin(), list.end(), value) == list.end()) {
        list.push_back(value);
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

void sweep_inputs(const SweepFlags& flags) {
    const std::vector<Recovery>& recoveries = flags.request.grid.recoveries;
    if (!flags.sending.expected_loss.empty() && std::ranges::none_of(recoveries, wants_redundancy)) {
        throw UsageError("--expect-loss needs --recover fec or auto");
    }
    const unsigned threads = thread_count(flags.sending.threads);
    SweepRequest request = flags.request;
    request.grid.expected_loss = flags.sending.expected_loss;
    request.grid.codebook_entries = flags.sending.codebook_entries;
    const SweepGrid grid = complete_grid(request, threads, print_warning);
    if (grid.expected_loss.empty() && std::ranges::count(recoveries, Recovery::fec) > 0 &&
        !grid.tracks.front().prepared) {
        print_warning("--recover fec has no redundancy to use; --expect-loss makes some");
    }
    print_result(run_sweep(grid, flags.shard, {flags.folder, flags.keep_audio, threads, print_warning}));
}

void add_grid_flags(Command command, SweepFlags& flags) {
    SweepGrid& grid = flags.request.grid;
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
                  [&flags](std::string_view text) { add_once(flags.request.traces, std::string(text)); })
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
    SweepGrid& grid = flags.request.grid;
    command.add_number(
        "--seeds", "N", {.least = 1, .most = max_sweep_runs, .whole = true},
        fmt::format("How many patterns of each loss (default {}, or 1 for traces alone)", default_grid().seeds.size()),
        flags.request.seed_count);
    add_seed_flag(command, flags.request.first_seed).describe("The first of those seeds (default 1)");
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
    command.add_argument("INPUT", "Audio files, folders and M3U lists", flags.request.inputs);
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
