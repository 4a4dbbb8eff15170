#include "tools/app/json_output.hpp"

#include <algorithm>
#include <cmath>

#include <nlohmann/json.hpp>

#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

constexpr int score_json_version = 1;
constexpr int trace_json_version = 1;

double seconds_into_input(const Hit& hit, const TrackFacts& facts) {
    return static_cast<double>(std::clamp<SampleIndex>(hit.start - facts.pre_skip, 0, facts.samples)) / sample_rate;
}

/// The double that prints as the float does, without the digits that widening adds.
double tidy(float value) {
    return Json::parse(fmt::format("{}", value)).get<double>();
}

Json entry_json(const BeatParameters& entry) {
    Json json;
    for (std::size_t i = 0; i < entry.reflection.size(); ++i) {
        json[fmt::format("reflection_{}", i + 1)] = tidy(entry.reflection[i]);
    }
    json["peak_seconds"] = tidy(entry.peak_seconds);
    json["energy"] = tidy(entry.energy);
    json["pitch_hz"] = tidy(entry.pitch_hz);
    json["salience"] = tidy(entry.salience);
    return json;
}

}  // namespace

std::string inspect_json(const PreparedTrack& prepared, const Beats& beats, RepairBytes bytes) {
    const Track& track = prepared.track;
    const TrackFacts& facts = track.facts;
    Json json{{"title", printable(facts.title)},
              {"artist", facts.credits.artist},
              {"album", facts.credits.album},
              {"seconds", facts.seconds()},
              {"channels", facts.channels},
              {"frames", facts.frames()},
              {"bitrate_kbps", facts.bitrate / 1000.0},
              {"plain", facts.plain},
              {"expect_loss", prepared.expected_loss},
              {"bytes",
               {{"audio", track.packets.bytes()},
                {"header", track.header_bytes()},
                {"codebook", bytes.codebook},
                {"redundancy", bytes.redundancy}}},
              {"beats", Json::array()},
              {"codebook", Json::array()}};
    for (const Hit& hit : beats.hits) {
        json["beats"].push_back(std::round(seconds_into_input(hit, facts) * 1e4) / 1e4);
    }
    for (const BeatParameters& entry : beats.codebook) {
        json["codebook"].push_back(entry_json(entry));
    }
    return json.dump(2) + "\n";
}

std::string score_json(const Score& score, SampleIndex delay) {
    const Json json{{"version", score_json_version},
                    {"envelope", score.damage.envelope},
                    {"detail", score.damage.detail},
                    {"snr_db", score.snr_db},
                    {"delay_samples", delay}};
    return json.dump(2) + '\n';
}

std::string trace_summary_json(const LossSummary& summary) {
    Json lengths = Json::object();
    for (const auto& [length, count] : summary.bursts_by_length) {
        lengths[std::to_string(length)] = count;
    }
    const Json json{{"version", trace_json_version},
                    {"packets", summary.packets},
                    {"lost", summary.lost},
                    {"loss_percent", summary.percent()},
                    {"bursts", summary.bursts},
                    {"mean_burst", summary.mean_burst()},
                    {"longest_burst", summary.longest_burst()},
                    {"bursts_by_length", lengths}};
    return json.dump(2) + '\n';
}

std::string trace_fit_json(const LossFit& fit) {
    const auto& [model, parameters, bits_per_packet] = fit;
    const Json json{{"version", trace_json_version},     {"model", to_text(model)},
                    {"p", 100 * model.good_to_bad},      {"r", 100 * model.bad_to_good},
                    {"1-h", 100 * model.loss_when_bad},  {"1-k", 100 * model.loss_when_good},
                    {"parameters", parameters},          {"loss_percent", 100 * loss_rate(model)},
                    {"bits_per_packet", bits_per_packet}};
    return json.dump(2) + '\n';
}

}  // namespace ghostnote
