#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "client/receiver/settings.hpp"
#include "common/loss/pattern.hpp"
#include "server/source/prepared.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote {

inline constexpr std::size_t max_sweep_runs = 250'000;

struct SweepTrack {
    std::filesystem::path path;
    std::string name;   ///< Printable, and unlike the others'.
    std::string title;  ///< Printable.
    std::uint32_t checksum = 0;
    SampleIndex expected_samples = 0;
    bool prepared = false;
    bool can_be_plain = true;  ///< False for a track that was prepared with a header.
};

struct SweepLoss {
    std::string name;  ///< The model as it was spelt, or the trace's file.
    LossModel model;
};

/// One simulation. It has the same number in every shard.
struct SweepRun {
    std::size_t number = 0;  ///< From 1.
    std::size_t track = 0;
    std::size_t loss = 0;
    std::uint64_t seed = 0;
    SendingFlags sending;
    ReceiverSettings receiver;
    std::chrono::milliseconds round_trip{};
};

/// Every combination of these lists is a run. None is empty. The first changes slowest, and the last fastest.
struct SweepGrid {
    std::vector<SweepTrack> tracks;
    std::vector<std::optional<int>> bitrates;
    std::vector<std::optional<std::chrono::milliseconds>> buffers;
    std::vector<std::chrono::milliseconds> round_trips;
    std::vector<Recovery> recoveries;
    std::vector<SweepLoss> losses;
    std::vector<std::uint64_t> seeds;
    std::vector<Method> methods;

    // The same for all runs.
    std::string expected_loss;  ///< Only the runs that can use redundancy pay for it.
    std::optional<int> codebook_entries;
    SweepLoss uplink_loss;
    std::chrono::milliseconds jitter{0};
    bool low_power = false;

    /// Throws `Error` above `max_sweep_runs`.
    [[nodiscard]] std::size_t run_count() const;
    [[nodiscard]] SweepRun run(std::size_t number) const;

    /// What `ghostnote simulate` would make of the run's flags.
    [[nodiscard]] SimulationSettings simulation_of(const SweepRun& run) const;

    /// The report has an excerpt of each of these runs, and of those that differ from it only in their method.
    [[nodiscard]] std::vector<std::size_t> excerpt_runs() const;
};

/// What a sweep does unless it is told otherwise. It has no tracks.
SweepGrid default_grid();

/// Part `index` of `count`, from 1. Each takes neighbouring runs, so that few tracks are analysed twice.
struct Shard {
    std::size_t index = 1;
    std::size_t count = 1;

    [[nodiscard]] std::size_t first_run(std::size_t runs) const { return runs * (index - 1) / count + 1; }
    [[nodiscard]] std::size_t last_run(std::size_t runs) const { return runs * index / count; }
};

}  // namespace ghostnote
