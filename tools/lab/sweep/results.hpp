#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>

#include "client/receiver/stats.hpp"
#include "common/measure/score.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/report.hpp"
#include "tools/lab/sweep/grid.hpp"

// What a sweep records. docs/research.md defines each key and column.
namespace ghostnote {

inline constexpr int results_format_version = 1;

struct SweepResults {
    Document about = Document::object();   ///< The versions and the settings. All shards of a sweep have the same.
    std::map<std::size_t, Document> rows;  ///< Those that are done, by their run's number.

    [[nodiscard]] std::size_t run_count() const { return about.at("runs"); }
};

/// A sweep that is yet to run.
SweepResults begin_results(const SweepGrid& grid);

Document make_row(const SweepGrid& grid, const SweepRun& run, const TrackFacts& facts, const Stats& stats,
                  const Score& score);

/// Throws `Error` or a JSON exception unless the row can be one of this sweep's.
void add_row(SweepResults& results, Document row);

/// Empty if two `SweepResults::about` are the same. Otherwise the first key in which they differ.
std::string first_difference(const Document& about, const Document& other);

std::string results_json(const SweepResults& results);
std::string results_csv(const SweepResults& results);

/// Reads `results_json`. Throws `Error` if it is damaged, or in a newer format.
SweepResults parse_results(std::string_view text);

/// Leaves the `setting` empty.
Observation observation_of(const Document& row);

}  // namespace ghostnote
