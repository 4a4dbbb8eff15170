#include "client/receiver/stats.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

constexpr int stats_version = 1;

/// The donors are always listed, and a baseline only if it was used.
Json concealed_by_source(const Stats& stats) {
    constexpr std::array donors{Source::beat, Source::texture, Source::texture_model, Source::repeat};
    Json counts;
    for (std::size_t i = 0; i < source_names.size(); ++i) {
        const auto source = static_cast<Source>(i);
        const bool used = stats.frames(source) > 0 && source != Source::packet && source != Source::silence;
        if (used || std::ranges::count(donors, source) > 0) {
            counts[std::string(source_names[i])] = stats.frames(source);
        }
    }
    return counts;
}

}  // namespace

std::int64_t Stats::total_frames() const {
    return std::accumulate(frames_by_source.begin(), frames_by_source.end(), std::int64_t{0});
}

std::string to_json(const Stats& stats) {
    const Json json{
        {"version", stats_version},
        {"frames",
         {{"total", stats.total_frames()},
          {"received", stats.received_frames()},
          {"retransmitted", stats.retransmitted},
          {"corrected", stats.rebuilt + stats.copied},
          {"concealed", stats.concealed_frames()},
          {"silent", stats.frames(Source::silence)}}},
        {"corrected", {{"parity", stats.rebuilt}, {"copy", stats.copied}}},
        {"concealed", concealed_by_source(stats)},
        {"bytes",
         {{"audio", stats.bytes.audio}, {"header", stats.bytes.header}, {"redundancy", stats.bytes.redundancy}}},
        {"discarded",
         {{"duplicate", stats.duplicates},
          {"late", stats.late},
          {"ignored", stats.ignored},
          {"parts", stats.bad_parts}}}};
    return json.dump(2) + '\n';
}

std::string summarise(const Stats& stats) {
    const double percent = 100.0 * stats.lost_frames() / std::max<std::int64_t>(stats.total_frames(), 1);
    std::string line =
        fmt::format("lost {} of {} frames ({:.1f}%)", stats.lost_frames(), stats.total_frames(), percent);
    char separator = ':';
    const auto add = [&](std::string_view name, std::int64_t frames) {
        if (frames > 0) {
            line += fmt::format("{} {} {}", std::exchange(separator, ','), name, frames);
        }
    };
    add("retransmitted", stats.retransmitted);
    add("parity", stats.rebuilt);
    add("copy", stats.copied);
    for (std::size_t i = 0; i < source_names.size(); ++i) {
        add(source_names[i], static_cast<Source>(i) == Source::packet ? 0 : stats.frames_by_source[i]);
    }
    return line;
}

}  // namespace ghostnote
