#include "client/app/stats_json.hpp"

#include <algorithm>

#include <nlohmann/json.hpp>

namespace ghostnote {
namespace {

using Json = nlohmann::ordered_json;

constexpr int stats_version = 1;

/// The donors are always listed, and a baseline only if it was used.
Json concealed_by_source(const Stats& stats) {
    constexpr std::array donors{Source::beat, Source::passage, Source::texture_model, Source::repeat};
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

}  // namespace ghostnote
