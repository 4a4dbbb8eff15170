// Measures what a sweep of the default grid costs over its bare simulations, and what a second core gains.
//
//     ghostnote-sweep-benchmark [FILE...]

#include "tools/lab/sweep/sweep.hpp"

#include <chrono>
#include <cstdio>
#include <ctime>
#include <future>
#include <map>

#include "common/files/audio_writer.hpp"
#include "tests/support/scratch.hpp"
#include "tools/lab/compose/compose.hpp"
#include "tools/lab/sweep/inputs.hpp"

namespace ghostnote::testing {
namespace {

struct Cost {
    double processor_seconds;  ///< Of the calling thread.
    double wall_seconds;
};

double thread_seconds() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

template <typename Work>
Cost cost_of(Work work) {
    const double before = thread_seconds();
    const auto start = std::chrono::steady_clock::now();
    work();
    return {thread_seconds() - before, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
}

void ignore(std::string_view /*warning*/) {}

/// Each analysis once and each simulation, with the sound thrown away.
void simulate_alone(const SweepGrid& grid) {
    std::map<std::pair<std::size_t, bool>, Track> tracks;
    for (std::size_t number = 1; number <= grid.run_count(); ++number) {
        SweepRun run = grid.run(number);
        run.sending.threads = 1;
        const auto [place, is_new] = tracks.try_emplace({run.track, run.sending.plain});
        if (is_new) {
            place->second = load_track(grid.tracks[run.track].path, run.sending, ignore);
        }
        simulate(place->second, grid.simulation_of(run), {[](std::span<const float>) {}});
    }
}

void measure_sweep(std::vector<std::string> inputs) {
    const ScratchFolder scratch;
    if (inputs.empty()) {
        write_audio(inputs.emplace_back(scratch / "music.wav"), compose(30, 1));
    }
    SweepGrid grid = default_grid();
    grid.tracks = find_tracks(inputs, 1, ignore);
    const auto sweep_on = [&](unsigned threads) {
        return cost_of([&] { run_sweep(grid, {}, {scratch / std::to_string(threads), false, threads, ignore}); });
    };
    // Side by side, so that whatever slows the machine slows both.
    auto simulating = std::async(std::launch::async, [&] { return cost_of([&] { simulate_alone(grid); }); });
    const Cost one = sweep_on(1);
    const Cost bare = simulating.get();
    const Cost two = sweep_on(2);
    fmt::print("{:<58} {:>7.2f}   under 1.1\n", "sweep over its simulations, processor time",
               one.processor_seconds / bare.processor_seconds);
    // Against processor time, so that a busy machine can only lower the figure.
    fmt::print("{:<58} {:>7.2f}   at least 1.8\n", "sweep, speed-up on 2 cores",
               one.processor_seconds / two.wall_seconds);
}

}  // namespace
}  // namespace ghostnote::testing

int main(int argc, char** argv) try {
    ghostnote::testing::measure_sweep({argv + 1, argv + argc});
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-sweep-benchmark: %s\n", error.what());
    return 1;
}
