#include "tools/lab/sweep/results.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include <opus.h>

#include "client/app/flags/receiving_flags.hpp"
#include "common/base/bytes.hpp"
#include "common/base/checksum.hpp"
#include "common/base/scan.hpp"
#include "common/base/version.hpp"
#include "common/cli/command.hpp"
#include "common/codec/opus.hpp"
#include "common/loss/trace.hpp"
#include "tools/lab/report/documents.hpp"
#include "tools/lab/report/json.hpp"

namespace ghostnote {
namespace {

using Rows = std::map<std::size_t, Json>;

// The preamble.

template <typename Items, typename Describe>
Json describe_each(const Items& items, Describe describe) {
    Json list = Json::array();
    for (const auto& item : items) {
        list.push_back(describe(item));
    }
    return list;
}

Json describe_loss(const SweepLoss& loss) {
    Json json{{"name", loss.name}};
    if (const auto* trace = std::get_if<TraceLoss>(&loss.model)) {
        json["crc32"] = fmt::format("{:08x}", crc32(bytes_of(format_trace(*trace, TraceFormat::text))));
    }
    return json;
}

Json describe_track(const SweepTrack& track) {
    return {{"name", track.name}, {"title", track.title}, {"crc32", fmt::format("{:08x}", track.checksum)}};
}

/// All that the results depend on, apart from the program. It holds no path, so it is the same on every machine.
Json describe_grid(const SweepGrid& grid) {
    return {
        {"tracks", describe_each(grid.tracks, describe_track)},
        {"losses", describe_each(grid.losses, describe_loss)},
        {"methods", describe_each(grid.methods, [](Method method) { return name_of(method_names, method); })},
        {"first_seed", grid.seeds.front()},
        {"seeds", grid.seeds.size()},
        {"bitrate_kbps", describe_each(grid.bitrates, [](auto rate) { return rate ? Json(*rate / 1e3) : Json(); })},
        {"buffer_ms", describe_each(grid.buffers, [](auto ms) { return ms ? Json(ms->count()) : Json(); })},
        {"rtt_ms", describe_each(grid.round_trips, [](auto ms) { return ms.count(); })},
        {"recover", describe_each(grid.recoveries, [](Recovery way) { return name_of(recovery_names, way); })},
        {"expect_loss", grid.expected_loss},
        {"uplink_loss", grid.uplink_loss.name},
        {"jitter_ms", grid.jitter.count()},
        {"codebook", grid.codebook_entries ? Json(*grid.codebook_entries) : Json()},
        {"low_power", grid.low_power},
    };
}

std::string first_differing_key(const Json& json, const Json& other) {
    for (const auto& [key, value] : json.get_ref<const Json::object_t&>()) {
        if (!other.contains(key) || other[key] != value) {
            return value.is_object() && other.contains(key) ? first_differing_key(value, other[key]) : key;
        }
    }
    return json == other ? "" : "settings";
}

// A row.

/// Six digits are more than any distance means.
double rounded(double value) {
    return parse_real(fmt::format("{:.6g}", value)).value_or(value);
}

void add_losses(Json& row, const LossPattern& pattern, SampleIndex samples) {
    // Stock Opus looks further ahead, and so may send one packet more. That one is not counted.
    const FrameIndex packets = TrackFacts{.pre_skip = overlap_samples, .samples = samples}.frames();
    const LossSummary summary = summarise_losses(trace_of(pattern, packets));
    row.update({{"packets", summary.packets},
                {"lost", summary.lost},
                {"loss_percent", rounded(summary.percent())},
                {"bursts", summary.bursts},
                {"mean_burst", rounded(summary.mean_burst())},
                {"longest_burst", summary.longest_burst()}});
}

void add_stats(Json& row, const Stats& stats) {
    row.update({{"frames_total", stats.total_frames()},
                {"frames_received", stats.received_frames()},
                {"frames_retransmitted", stats.retransmitted},
                {"frames_corrected", stats.rebuilt + stats.copied},
                {"frames_concealed", stats.concealed_frames()},
                {"frames_silent", stats.frames(Source::silence)}});
    for (std::size_t i = 0; i < source_names.size(); ++i) {
        if (const auto source = static_cast<Source>(i); source != Source::packet && source != Source::silence) {
            std::string column = fmt::format("concealed_{}", source_names[i]);
            std::ranges::replace(column, '-', '_');
            row[column] = stats.frames(source);
        }
    }
    row.update({{"bytes_audio", stats.bytes.audio},
                {"bytes_header", stats.bytes.header},
                {"bytes_redundancy", stats.bytes.redundancy}});
}

Json make_row(const SweepGrid& grid, const SweepRun& run, const RunOutcome& outcome) {
    const auto& [facts, stats, score] = outcome;
    Json row{{"track", grid.tracks[run.track].name},
             {"loss", grid.losses[run.loss].name},
             {"method", name_of(method_names, run.receiver.method)},
             {"seed", run.seed},
             {"bitrate_kbps", facts.bitrate / 1e3},
             {"buffer_ms", run.receiver.buffer ? Json(run.receiver.buffer->count()) : Json()},
             {"rtt_ms", run.round_trip.count()},
             {"recover", name_of(recovery_names, run.receiver.recovery)},
             {"envelope", rounded(score.damage.envelope)},
             {"detail", rounded(score.damage.detail)},
             {"snr_db", rounded(score.snr_db)}};
    add_losses(row, {grid.losses[run.loss].model, run.seed}, facts.samples);
    add_stats(row, stats);
    row.update({{"seconds", rounded(facts.seconds())},
                {"title", grid.tracks[run.track].title},
                {"run", run.number},
                {"program", fmt::format("Ghostnote {}", version())}});
    return row;
}

/// Leaves the `setting` empty.
Observation observation_of(const Json& row) {
    const auto kbps = [&row](const char* column) {
        return row.at(column).get<double>() * 8 / 1000 / row.at("seconds").get<double>();
    };
    return {.track = row.at("track"),
            .loss = row.at("loss"),
            .method = row.at("method"),
            .seed = row.at("seed"),
            .score = {{row.at("envelope"), row.at("detail")}, row.at("snr_db")},
            .loss_percent = row.at("loss_percent"),
            .mean_burst = row.at("mean_burst"),
            .kbps = kbps("bytes_audio") + kbps("bytes_header") + kbps("bytes_redundancy"),
            .header_kbps = kbps("bytes_header")};
}

bool has_same_columns(const Json& row, const Json& other) {
    return std::ranges::equal(row.get_ref<const Json::object_t&>(), other.get_ref<const Json::object_t&>(),
                              [](const auto& a, const auto& b) { return a.first == b.first; });
}

/// Throws `Error` or a JSON exception unless the row can be one of this sweep's.
void add_checked_row(Rows& rows, std::size_t run_count, Json row) {
    constexpr double largest_figure = 1e20;
    const auto is_wrong = [](const Json& value) {
        return value.is_structured() || (value.is_number() && std::abs(value.get<double>()) > largest_figure);
    };
    const std::size_t number = row.at("run");
    const Observation seen = observation_of(row);
    if (number < 1 || number > run_count || std::ranges::any_of(row, is_wrong) || !std::isfinite(seen.kbps) ||
        std::min({seen.score.damage.envelope, seen.score.damage.detail, seen.loss_percent}) < 0 ||
        (!rows.empty() && !has_same_columns(row, rows.begin()->second))) {
        throw Error("the row of run {} is damaged", number);
    }
    rows.emplace(number, std::move(row));
}

template <typename Field>
std::string csv_line(const Json& row, Field field) {
    std::string line;
    for (const auto& [column, value] : row.get_ref<const Json::object_t&>()) {
        line += field(column, value) + ',';
    }
    line.back() = '\n';
    return line;
}

// The report.

/// A value of the settings or of a row, in words.
std::string in_words(const Json& value) {
    if (value.is_array()) {
        std::string text;
        for (const Json& item : value) {
            text += (text.empty() ? "" : ", ") + in_words(item);
        }
        return text;
    }
    if (value.is_object()) {
        return in_words(value.value("name", Json()));
    }
    if (value.is_string()) {
        return value.get_ref<const std::string&>().empty() ? "none" : value.get<std::string>();
    }
    return value.is_null()           ? "default"
           : value.is_number_float() ? fmt::format("{:g}", value.get<double>())
                                     : value.dump();
}

/// Those of a row's settings of which the sweep has more than one.
std::string setting_of(const Json& row, const Json& settings) {
    constexpr std::array<std::pair<const char*, std::string_view>, 4> wordings{{{"bitrate_kbps", "{} kbit/s"},
                                                                                {"buffer_ms", "{} ms buffer"},
                                                                                {"rtt_ms", "{} ms RTT"},
                                                                                {"recover", "recover {}"}}};
    std::string text;
    for (const auto& [column, wording] : wordings) {
        if (settings.contains(column) && settings[column].size() > 1) {
            text +=
                (text.empty() ? "" : ", ") + fmt::format(fmt::runtime(wording), in_words(row.value(column, Json())));
        }
    }
    return text;
}

ReportExcerpt excerpt_from(const Json& settings, const Rows& rows, std::size_t first_run,
                           const std::filesystem::path& folder) {
    const Json& row = rows.at(first_run);
    ReportExcerpt excerpt{.track = row.at("track"),
                          .title = in_words(row.value("title", row.at("track"))),
                          .loss = row.at("loss"),
                          .setting = setting_of(row, settings),
                          .versions = {{"original", folder / original_clip_path(first_run)}}};
    for (std::size_t run = first_run; run < first_run + settings.at("methods").size(); ++run) {
        excerpt.versions.push_back({rows.at(run).at("method"), folder / run_clip_path(run)});
    }
    return excerpt;
}

}  // namespace

struct SweepResults::State {
    Json preamble;
    Rows rows;
};

SweepResults::SweepResults(State state) : state_(std::make_unique<State>(std::move(state))) {}

SweepResults::SweepResults(const SweepGrid& grid)
    : SweepResults(State{.preamble = {{"version", results_format_version},
                                      {"ghostnote", version()},
                                      {"codec", opus_get_version_string()},
                                      {"settings", describe_grid(grid)},
                                      {"runs", grid.run_count()},
                                      {"excerpts", grid.excerpt_runs()}}}) {}

SweepResults SweepResults::parse(std::string_view text) {
    return interpret_json(text, [](Json json) {
        check_format_version(json, results_format_version);
        Json::array_t rows = std::move(json.at("rows").get_ref<Json::array_t&>());
        json.erase("rows");
        const std::size_t methods = json.at("settings").at("methods").size();
        if (!json.at("settings").at("tracks").is_array() || !json.at("ghostnote").is_string() ||
            !json.at("codec").is_string()) {
            throw Error("its settings are damaged");
        }
        const std::size_t runs = json.at("runs");
        const auto fits = [&](std::size_t first) { return first >= 1 && first <= runs && first + methods - 1 <= runs; };
        if (runs < 1 || runs > max_sweep_runs || methods < 1 ||
            !std::ranges::all_of(json.at("excerpts").get<std::vector<std::size_t>>(), fits)) {
            throw Error("its count of runs is damaged");
        }
        State state{.preamble = std::move(json)};
        for (Json& row : rows) {
            add_checked_row(state.rows, runs, std::move(row));
        }
        return SweepResults(std::move(state));
    });
}

SweepResults::SweepResults(SweepResults&&) noexcept = default;
SweepResults& SweepResults::operator=(SweepResults&&) noexcept = default;
SweepResults::~SweepResults() = default;

std::size_t SweepResults::track_count() const {
    return state_->preamble.at("settings").at("tracks").size();
}

std::size_t SweepResults::run_count() const {
    return state_->preamble.at("runs");
}

std::size_t SweepResults::row_count() const {
    return state_->rows.size();
}

bool SweepResults::has_row(std::size_t run) const {
    return state_->rows.contains(run);
}

std::string SweepResults::add_run(const SweepGrid& grid, const SweepRun& run, const RunOutcome& outcome) {
    return (state_->rows[run.number] = make_row(grid, run, outcome)).dump() + '\n';
}

void SweepResults::add_row(std::string_view line) {
    interpret_json(line, [this](Json row) { add_checked_row(state_->rows, run_count(), std::move(row)); });
}

void SweepResults::remove_row(std::size_t run) {
    state_->rows.erase(run);
}

std::string SweepResults::first_difference(const SweepResults& other) const {
    return first_differing_key(state_->preamble, other.state_->preamble);
}

void SweepResults::merge(SweepResults other) {
    state_->rows.merge(other.state_->rows);
}

std::string SweepResults::json() const {
    std::string text = "{\n";
    for (const auto& [key, value] : state_->preamble.get_ref<const Json::object_t&>()) {
        text += fmt::format("{}: {},\n", Json(key).dump(), value.dump());
    }
    text += "\"rows\": [";
    for (const auto& [number, row] : state_->rows) {
        text.append(text.ends_with('[') ? "\n" : ",\n").append(row.dump());
    }
    return text + "\n]\n}\n";
}

std::string SweepResults::csv() const {
    std::string text;
    for (const auto& [number, row] : state_->rows) {
        if (text.empty()) {
            text = csv_line(row, [](const std::string& column, const Json&) { return csv_field(column); });
        }
        text += csv_line(row, [](const std::string&, const Json& value) {
            return value.is_string() ? csv_field(value.get<std::string>()) : value.is_null() ? "" : value.dump();
        });
    }
    return text;
}

std::string SweepResults::preamble_line() const {
    Json line = state_->preamble;
    line["rows"] = Json::array();
    return line.dump() + '\n';
}

Report SweepResults::report(const std::filesystem::path& folder) const {
    const Json& settings = state_->preamble.at("settings");
    Report report;
    for (const auto& [number, row] : state_->rows) {
        report.observations.push_back(observation_of(row));
        report.observations.back().setting = setting_of(row, settings);
    }
    for (const Json& first_run : state_->preamble.at("excerpts")) {
        report.excerpts.push_back(excerpt_from(settings, state_->rows, first_run, folder));
    }
    for (const char* key : {"ghostnote", "codec"}) {
        report.settings.emplace_back(key, in_words(state_->preamble.at(key)));
    }
    for (const auto& [key, value] : settings.get_ref<const Json::object_t&>()) {
        report.settings.emplace_back(key, in_words(value));
    }
    return report;
}

}  // namespace ghostnote
