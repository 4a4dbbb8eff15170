#include "tools/lab/demo/comparison.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "common/base/text.hpp"
#include "common/cli/console.hpp"

namespace ghostnote {
namespace {

std::string row(const DemoFile& file, std::string_view what) {
    const Stats& stats = file.stats;
    const auto frames = static_cast<double>(std::max<std::int64_t>(1, stats.total_frames()));
    const auto bytes = static_cast<double>(stats.bytes.audio + stats.bytes.header + stats.bytes.redundancy);
    return fmt::format("{:<14}{:<21}{:5.1f}%{:9.1f}{:11.3f}{:9.3f}\n", file.path.filename().string(), what,
                       100 * static_cast<double>(stats.lost_frames()) / frames,
                       bytes * 8 / (frames * static_cast<double>(frame_duration.count())), file.damage.envelope,
                       file.damage.detail);
}

/// The share of the damage that loss does to stock Opus that the repaired version does not have.
std::string verdict(const Comparison& comparison, double Damage::*distance, std::string_view name) {
    constexpr double least_harm = 1e-3;
    const double harm = comparison.stock.damage.*distance - comparison.clean.damage.*distance;
    if (harm < least_harm) {
        return fmt::format("  {:<10}the losses did stock Opus no harm that can be measured\n", name);
    }
    const double removed = 100 * (comparison.stock.damage.*distance - comparison.repaired.damage.*distance) / harm;
    return fmt::format("  {:<10}Ghostnote suffers {:.0f}% {} from the losses than stock Opus\n", name,
                       std::abs(removed), removed < 0 ? "more" : "less");
}

std::string advice(const Comparison& comparison) {
    std::string text = "Listen to these in turn:\n";
    for (const DemoFile* file : {&comparison.stock, &comparison.repaired, &comparison.clean}) {
        text += fmt::format("  {}\n", printable(file->path.string()));
    }
    if (comparison.gaps.empty()) {
        return text + "No packet was dropped, so they should sound alike.\n";
    }
    text += "Listen for holes, buzzing and missing drum hits. The longest gaps are at";
    for (const LossGap& gap : comparison.gaps) {
        text += fmt::format("\n  {} ({} ms)", clock_time(static_cast<double>(gap.start) / sample_rate),
                            gap.length * 1000 / sample_rate);
    }
    return text + "\n";
}

}  // namespace

std::vector<LossGap> longest_gaps(LossPattern pattern, const TrackFacts& facts, std::size_t count) {
    const auto input_time = [&](FrameIndex frame) {
        return std::clamp<SampleIndex>(frame * frame_samples - facts.pre_skip, 0, facts.samples);
    };
    std::vector<LossGap> gaps;
    bool in_gap = false;
    for (FrameIndex frame = 0; frame < facts.frames(); ++frame) {
        const bool lost = pattern.lost(frame);
        if (lost && !in_gap) {
            gaps.push_back({.start = input_time(frame)});
        }
        if (lost) {
            gaps.back().length = input_time(frame + 1) - gaps.back().start;
        }
        in_gap = lost;
    }
    std::ranges::sort(gaps, {}, [](const LossGap& gap) { return std::pair(-gap.length, gap.start); });
    gaps.resize(std::min(count, gaps.size()));
    std::ranges::sort(gaps, {}, &LossGap::start);
    return gaps;
}

std::string describe(const Comparison& comparison) {
    std::string text = fmt::format("{:<35}{:>6}{:>9}{:>11}{:>9}\n", "", "lost", "kbit/s", "envelope", "detail");
    text += row(comparison.clean, "stock Opus, no loss");
    text += row(comparison.stock, "stock Opus");
    text += row(comparison.repaired, "Ghostnote");
    text += "\nEnvelope (holes, missed beats) and detail (clicks, broken tones) are distances\n";
    text += "from the input, so lower is better.\n";
    text += verdict(comparison, &Damage::envelope, "envelope");
    text += verdict(comparison, &Damage::detail, "detail");
    return text + "\n" + advice(comparison);
}

}  // namespace ghostnote
