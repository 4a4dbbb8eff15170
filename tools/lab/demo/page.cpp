#include "tools/lab/demo/page.hpp"

#include <fmt/format.h>

#include "common/base/parallel.hpp"
#include "common/base/version.hpp"
#include "common/loss/trace.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/report.hpp"

namespace ghostnote {
namespace {

Clip clip_heard(const DemoVersion& version, SampleIndex start) {
    ClipRecorder recorder(start, version.facts.channels, version.facts.pre_skip);
    recorder.push(version.heard.audio.interleaved);
    for (const PlayedFrame& played : version.heard.frames) {
        recorder.note(played);
    }
    return recorder.clip();
}

}  // namespace

std::filesystem::path write_demo_report(const std::string& title, const Audio& music, const std::string& loss_name,
                                        const LossPattern& loss, std::span<const DemoVersion> versions,
                                        const std::filesystem::path& folder) {
    const SampleIndex start = choose_clip_start(music, loss);
    const TrackFacts& facts = versions.front().facts;
    const LossSummary losses = summarise_losses(trace_of(loss, facts.frames()));
    const auto kbps = [&](std::uint64_t bytes) { return static_cast<double>(bytes) * 8 / 1000 / facts.seconds(); };

    Report report{.settings = {{"ghostnote", std::string(version())}, {"track", title}, {"loss", loss_name}}};
    ReportExcerpt& excerpt = report.excerpts.emplace_back(ReportExcerpt{title, title, loss_name});
    const auto add_clip = [&](const std::string& method, const Clip& clip) {
        excerpt.versions.push_back({method, folder / fmt::format("excerpts/demo-{}.flac", excerpt.versions.size())});
        save_clip(clip, excerpt.versions.back().clip);
    };
    add_clip("original", clip_of(music, start));
    for (const DemoVersion& version : versions) {
        const rtsp::SentBytes& bytes = version.heard.stats.bytes;
        report.observations.push_back({.track = title,
                                       .loss = loss_name,
                                       .method = version.method,
                                       .score = version.score,
                                       .loss_percent = losses.percent(),
                                       .mean_burst = losses.mean_burst(),
                                       .kbps = kbps(bytes.audio + bytes.header + bytes.redundancy),
                                       .header_kbps = kbps(bytes.header)});
        add_clip(version.method, clip_heard(version, start));
    }
    return write_report(report, folder, thread_count(0));
}

}  // namespace ghostnote
