#include "tools/lab/sweep/grid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/app/flags/receiving_flags.hpp"
#include "common/base/error.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {

std::size_t SweepGrid::run_count() const {
    std::size_t count = 1;
    for (const std::size_t size : {tracks.size(), bitrates.size(), buffers.size(), round_trips.size(),
                                   recoveries.size(), losses.size(), seeds.size(), methods.size()}) {
        count *= size;
        if (count > max_sweep_runs) {
            throw Error("a sweep has at most {} runs; take fewer tracks, losses or seeds at a time", max_sweep_runs);
        }
    }
    return count;
}

SweepRun SweepGrid::run(std::size_t number) const {
    auto next = [rest = number - 1](const auto& list) mutable {
        return std::exchange(rest, rest / list.size()) % list.size();
    };
    SweepRun run{.number = number};
    run.receiver.method = methods[next(methods)];
    run.seed = seeds[next(seeds)];
    run.loss = next(losses);
    run.receiver.recovery = recoveries[next(recoveries)];
    run.round_trip = round_trips[next(round_trips)];
    run.receiver.buffer = buffers[next(buffers)];
    run.sending.bitrate = bitrates[next(bitrates)];
    run.track = next(tracks);

    run.receiver.effort = low_power ? ghostnote::low_power : Effort();
    run.sending.plain = run.receiver.method == Method::opus;
    if (!run.sending.plain) {
        run.sending.codebook_entries = codebook_entries;
        run.sending.expected_loss = wants_redundancy(run.receiver.recovery) ? expected_loss : "";
    }
    return run;
}

SimulationSettings SweepGrid::simulation_of(const SweepRun& run) const {
    return {.receiver = run.receiver,
            .network = {.round_trip = run.round_trip,
                        .loss = {losses[run.loss].model, run.seed},
                        .uplink_loss = uplink_pattern({.uplink_model = uplink_loss.model, .seed = run.seed}),
                        .jitter = jitter,
                        .jitter_seed = run.seed}};
}

std::vector<std::size_t> SweepGrid::excerpt_runs() const {
    constexpr std::size_t most_excerpts = 3;
    constexpr double preferred_percent = 10;
    constexpr FrameIndex minute = 60 * frames_per_second;

    std::vector<std::pair<double, std::size_t>> ranked;
    for (const SweepLoss& loss : losses) {
        const auto* trace = std::get_if<TraceLoss>(&loss.model);
        const double percent =
            summarise_losses(trace != nullptr ? *trace : trace_of({loss.model, 1}, minute)).percent();
        ranked.emplace_back(percent == 0 ? 100 : std::abs(percent - preferred_percent), ranked.size());
    }
    std::ranges::sort(ranked);
    std::vector<std::size_t> numbers;
    for (std::size_t i = 0; i < std::min(most_excerpts, tracks.size() * losses.size()); ++i) {
        const std::size_t track = i % tracks.size();
        const std::size_t loss = ranked[(i / tracks.size() + track) % losses.size()].second;
        numbers.push_back(1 + track * (run_count() / tracks.size()) + loss * seeds.size() * methods.size());
    }
    return numbers;
}

SweepGrid default_grid() {
    SweepGrid grid{.bitrates = {std::nullopt},
                   .buffers = {std::nullopt},
                   .round_trips = {NetworkSettings().round_trip},
                   .recoveries = {Recovery::none},
                   .seeds = {1, 2, 3, 4, 5},
                   .methods = {Method::automatic, Method::opus, Method::repeat_plain, Method::silence}};
    for (const char* model :
         {"random:2", "random:5", "random:10", "random:20", "burst:2:4", "burst:5:4", "burst:10:4", "burst:20:4"}) {
        grid.losses.push_back({model, parse_loss_model(model)});
    }
    return grid;
}

}  // namespace ghostnote
