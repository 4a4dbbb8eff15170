#pragma once

#include <filesystem>
#include <string>

#include "tools/lab/report/report.hpp"
#include "tools/lab/sweep/results.hpp"

namespace ghostnote {

/// What a report shows of a complete sweep, whose excerpts lie in `folder`.
Report report_of(const SweepResults& results, const std::filesystem::path& folder);

/// Writes results.json, results.csv, the report and the list of any audio, for a complete sweep.
/// Returns a few lines for the user: each method's mean damage, and the files.
std::string publish_results(const SweepResults& results, const std::filesystem::path& folder, unsigned threads);

}  // namespace ghostnote
