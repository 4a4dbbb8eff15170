#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "common/measure/score.hpp"

namespace ghostnote {

/// One run of one method. No text here or below is trusted.
struct Observation {
    std::string track;
    std::string loss;
    std::string setting;  ///< Whatever else varies, such as "64 kbit/s". Empty if nothing does.
    std::string method;
    std::uint64_t seed = 0;
    Score score;
    double loss_percent = 0;
    double mean_burst = 0;
    double kbps = 0;
    double header_kbps = 0;
};

/// A few seconds to look at and listen to, as the original and as each method left them.
struct ReportExcerpt {
    struct Version {
        std::string method;
        std::filesystem::path clip;  ///< As given to `save_clip`.
    };

    std::string track;
    std::string title;
    std::string loss;
    std::string setting;
    std::vector<Version> versions;  ///< The original comes first.
};

struct Report {
    std::vector<Observation> observations;  ///< At least one.
    std::vector<ReportExcerpt> excerpts;
    std::vector<std::pair<std::string, std::string>> settings;  ///< Names and values, for the foot of the page.
};

/// Writes report.html, which needs no other file, and each of its charts into charts/. Returns the page's path.
/// The same report always gives the same bytes.
std::filesystem::path write_report(const Report& report, const std::filesystem::path& folder, unsigned threads);

}  // namespace ghostnote
