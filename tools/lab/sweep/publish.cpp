#include "tools/lab/sweep/publish.hpp"

#include <algorithm>
#include <array>

#include "common/base/text.hpp"
#include "tools/lab/report/cells.hpp"
#include "tools/lab/sweep/layout.hpp"

namespace ghostnote {
namespace {

/// A value of the settings or of a row, in words.
std::string in_words(const Document& value) {
    if (value.is_array()) {
        std::string text;
        for (const Document& item : value) {
            text += (text.empty() ? "" : ", ") + in_words(item);
        }
        return text;
    }
    if (value.is_object()) {
        return in_words(value.value("name", Document()));
    }
    if (value.is_string()) {
        return value.get_ref<const std::string&>().empty() ? "none" : value.get<std::string>();
    }
    return value.is_null()           ? "default"
           : value.is_number_float() ? fmt::format("{:g}", value.get<double>())
                                     : value.dump();
}

/// Those of a row's settings of which the sweep has more than one.
std::string setting_of(const Document& row, const Document& settings) {
    constexpr std::array<std::pair<const char*, std::string_view>, 4> wordings{{{"bitrate_kbps", "{} kbit/s"},
                                                                                {"buffer_ms", "{} ms buffer"},
                                                                                {"rtt_ms", "{} ms RTT"},
                                                                                {"recover", "recover {}"}}};
    std::string text;
    for (const auto& [column, wording] : wordings) {
        if (settings.contains(column) && settings[column].size() > 1) {
            text += (text.empty() ? "" : ", ") +
                    fmt::format(fmt::runtime(wording), in_words(row.value(column, Document())));
        }
    }
    return text;
}

ReportExcerpt excerpt_from(const SweepResults& results, std::size_t first_run, const std::filesystem::path& folder) {
    const Document& settings = results.about.at("settings");
    const Document& row = results.rows.at(first_run);
    ReportExcerpt excerpt{.track = row.at("track"),
                          .title = in_words(row.value("title", row.at("track"))),
                          .loss = row.at("loss"),
                          .setting = setting_of(row, settings),
                          .versions = {{"original", folder / original_clip_path(first_run)}}};
    for (std::size_t run = first_run; run < first_run + settings.at("methods").size(); ++run) {
        excerpt.versions.push_back({results.rows.at(run).at("method"), folder / run_clip_path(run)});
    }
    return excerpt;
}

/// Lists the pairs that --keep-audio left, under the column names that ViSQOL's batch mode uses.
void list_audio(const SweepResults& results, const std::filesystem::path& folder) {
    const std::size_t tracks = results.about.at("settings").at("tracks").size();
    std::string lines;
    for (const auto& [run, row] : results.rows) {
        if (std::error_code absent; exists(folder / run_audio_path(run), absent)) {
            const std::size_t track = (run - 1) * tracks / results.run_count() + 1;
            lines += fmt::format("{},{}\n", original_audio_path(track).string(), run_audio_path(run).string());
        }
    }
    if (!lines.empty()) {
        write_document(folder / "pairs.csv", "reference,degraded\n" + lines);
    }
}

std::string summarise_methods(std::vector<Observation> observations) {
    for (Observation& observation : observations) {
        observation.loss = observation.setting = "";
    }
    std::string text = fmt::format("{:<16}{:>10}{:>9}{:>10}\n", "mean of all runs", "envelope", "detail", "SNR (dB)");
    for (const Cell& cell : gather_cells(observations)) {
        text += fmt::format("{:<16}{:10.3f}{:9.3f}{:10.1f}\n", printable(cell.method), cell.envelope.mean,
                            cell.detail.mean, cell.snr_db.mean);
    }
    return text;
}

}  // namespace

Report report_of(const SweepResults& results, const std::filesystem::path& folder) {
    const Document& settings = results.about.at("settings");
    Report report;
    for (const auto& [number, row] : results.rows) {
        report.observations.push_back(observation_of(row));
        report.observations.back().setting = setting_of(row, settings);
    }
    for (const Document& first_run : results.about.at("excerpts")) {
        report.excerpts.push_back(excerpt_from(results, first_run, folder));
    }
    for (const char* key : {"ghostnote", "codec"}) {
        report.settings.emplace_back(key, in_words(results.about.at(key)));
    }
    for (const auto& [key, value] : settings.get_ref<const Document::object_t&>()) {
        report.settings.emplace_back(key, in_words(value));
    }
    return report;
}

std::string publish_results(const SweepResults& results, const std::filesystem::path& folder, unsigned threads) {
    write_document(folder / "results.json", results_json(results));
    write_document(folder / "results.csv", results_csv(results));
    list_audio(results, folder);
    const Report report = report_of(results, folder);
    const std::filesystem::path page = write_report(report, folder, threads);
    return fmt::format("{}\n{}\n{}\n", summarise_methods(report.observations),
                       printable((folder / "results.csv").string()), printable(page.string()));
}

}  // namespace ghostnote
