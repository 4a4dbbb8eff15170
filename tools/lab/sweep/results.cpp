#include "tools/lab/sweep/results.hpp"

#include <algorithm>

#include <opus.h>

#include "client/app/flags/receiving_flags.hpp"
#include "common/base/scan.hpp"
#include "common/base/version.hpp"
#include "common/cli/command.hpp"
#include "common/codec/opus.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

/// Six digits are more than any distance means.
double rounded(double value) {
    return parse_real(fmt::format("{:.6g}", value)).value_or(value);
}

void add_losses(Document& row, const LossPattern& pattern, SampleIndex samples) {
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

void add_stats(Document& row, const Stats& stats) {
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

bool has_same_columns(const Document& row, const Document& other) {
    return std::ranges::equal(row.get_ref<const Document::object_t&>(), other.get_ref<const Document::object_t&>(),
                              [](const auto& a, const auto& b) { return a.first == b.first; });
}

template <typename Field>
std::string csv_line(const Document& row, Field field) {
    std::string line;
    for (const auto& [column, value] : row.get_ref<const Document::object_t&>()) {
        line += field(column, value) + ',';
    }
    line.back() = '\n';
    return line;
}

}  // namespace

SweepResults begin_results(const SweepGrid& grid) {
    return {.about = {{"version", results_format_version},
                      {"ghostnote", version()},
                      {"codec", opus_get_version_string()},
                      {"settings", describe_grid(grid)},
                      {"runs", grid.run_count()},
                      {"excerpts", grid.excerpt_runs()}}};
}

Document make_row(const SweepGrid& grid, const SweepRun& run, const TrackFacts& facts, const Stats& stats,
                  const Score& score) {
    Document row{{"track", grid.tracks[run.track].name},
                 {"loss", grid.losses[run.loss].name},
                 {"method", name_of(method_names, run.receiver.method)},
                 {"seed", run.seed},
                 {"bitrate_kbps", facts.bitrate / 1e3},
                 {"buffer_ms", run.receiver.buffer ? Document(run.receiver.buffer->count()) : Document()},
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

void add_row(SweepResults& results, Document row) {
    constexpr double largest_figure = 1e20;
    const auto is_wrong = [](const Document& value) {
        return value.is_structured() || (value.is_number() && std::abs(value.get<double>()) > largest_figure);
    };
    const std::size_t number = row.at("run");
    const Observation seen = observation_of(row);
    if (number < 1 || number > results.run_count() || std::ranges::any_of(row, is_wrong) || !std::isfinite(seen.kbps) ||
        std::min({seen.score.damage.envelope, seen.score.damage.detail, seen.loss_percent}) < 0 ||
        (!results.rows.empty() && !has_same_columns(row, results.rows.begin()->second))) {
        throw Error("the row of run {} is damaged", number);
    }
    results.rows.emplace(number, std::move(row));
}

std::string first_difference(const Document& about, const Document& other) {
    for (const auto& [key, value] : about.get_ref<const Document::object_t&>()) {
        if (!other.contains(key) || other[key] != value) {
            return value.is_object() && other.contains(key) ? first_difference(value, other[key]) : key;
        }
    }
    return about == other ? "" : "settings";
}

std::string results_json(const SweepResults& results) {
    std::string text = "{\n";
    for (const auto& [key, value] : results.about.get_ref<const Document::object_t&>()) {
        text += fmt::format("{}: {},\n", Document(key).dump(), value.dump());
    }
    text += "\"rows\": [";
    for (const auto& [number, row] : results.rows) {
        text.append(text.ends_with('[') ? "\n" : ",\n").append(row.dump());
    }
    return text + "\n]\n}\n";
}

std::string results_csv(const SweepResults& results) {
    std::string text;
    for (const auto& [number, row] : results.rows) {
        if (text.empty()) {
            text = csv_line(row, [](const std::string& column, const Document&) { return csv_field(column); });
        }
        text += csv_line(row, [](const std::string&, const Document& value) {
            return value.is_string() ? csv_field(value.get<std::string>()) : value.is_null() ? "" : value.dump();
        });
    }
    return text;
}

SweepResults parse_results(std::string_view text) {
    return interpret_json(text, [](Document json) {
        check_format_version(json, results_format_version);
        Document::array_t rows = std::move(json.at("rows").get_ref<Document::array_t&>());
        json.erase("rows");
        SweepResults results{.about = std::move(json)};
        const std::size_t methods = results.about.at("settings").at("methods").size();
        const auto fits = [&](std::size_t first) {
            return first >= 1 && first <= results.run_count() && first + methods - 1 <= results.run_count();
        };
        if (!results.about.at("settings").at("tracks").is_array() || !results.about.at("ghostnote").is_string() ||
            !results.about.at("codec").is_string()) {
            throw Error("its settings are damaged");
        }
        if (results.run_count() < 1 || results.run_count() > max_sweep_runs || methods < 1 ||
            !std::ranges::all_of(results.about.at("excerpts").get<std::vector<std::size_t>>(), fits)) {
            throw Error("its count of runs is damaged");
        }
        for (Document& row : rows) {
            add_row(results, std::move(row));
        }
        return results;
    });
}

Observation observation_of(const Document& row) {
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

}  // namespace ghostnote
