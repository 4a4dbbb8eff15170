#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "tools/lab/report/report.hpp"
#include "tools/lab/sweep/grid.hpp"
#include "tools/lab/sweep/runner.hpp"

namespace ghostnote {

inline constexpr int results_format_version = 1;

/// What a sweep records: a preamble of versions and settings, which all of its shards have in common, and a row for
/// each run that is done. docs/research.md defines each key and column. Runs are numbered from 1.
class SweepResults {
public:
    /// A sweep that is yet to run.
    explicit SweepResults(const SweepGrid& grid);

    /// Reads what `json` or `preamble_line` wrote. Throws `Error` if it is damaged, or in a newer format.
    static SweepResults parse(std::string_view text);

    SweepResults(SweepResults&&) noexcept;
    SweepResults& operator=(SweepResults&&) noexcept;
    ~SweepResults();

    [[nodiscard]] std::size_t track_count() const;
    [[nodiscard]] std::size_t run_count() const;
    [[nodiscard]] std::size_t row_count() const;
    [[nodiscard]] bool has_row(std::size_t run) const;

    /// Adds a run's row, and returns it as one line of JSON.
    std::string add_run(const SweepGrid& grid, const SweepRun& run, const RunOutcome& outcome);

    /// Adds the row in such a line. Throws `Error` unless it can be one of this sweep's.
    void add_row(std::string_view line);

    void remove_row(std::size_t run);

    /// The first key in which the two preambles differ. It is empty if these are results of the same sweep.
    [[nodiscard]] std::string first_difference(const SweepResults& other) const;

    /// Takes the rows that are lacking here from other results of the same sweep.
    void merge(SweepResults other);

    [[nodiscard]] std::string json() const;
    [[nodiscard]] std::string csv() const;

    /// These results without any rows, as one line of JSON.
    [[nodiscard]] std::string preamble_line() const;

    /// What a report shows of a complete sweep, whose excerpts lie in `folder`.
    [[nodiscard]] Report report(const std::filesystem::path& folder) const;

private:
    struct State;
    explicit SweepResults(State state);

    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
