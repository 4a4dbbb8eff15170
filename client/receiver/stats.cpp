#include "client/receiver/stats.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include <fmt/format.h>

namespace ghostnote {

Stats& Stats::operator+=(const Stats& other) {
    std::ranges::transform(frames_by_source, other.frames_by_source, frames_by_source.begin(), std::plus());
    for (const auto count : {&Stats::retransmitted, &Stats::rebuilt, &Stats::copied, &Stats::duplicates, &Stats::late,
                             &Stats::ignored, &Stats::bad_parts, &Stats::lower_rate}) {
        this->*count += other.*count;
    }
    bytes = bytes + other.bytes;
    stalled += other.stalled;
    return *this;
}

std::int64_t Stats::total_frames() const {
    return std::accumulate(frames_by_source.begin(), frames_by_source.end(), std::int64_t{0});
}

rtcp::FrameCounts frame_counts(const Stats& stats) {
    const std::int64_t by_donors = stats.frames(Source::beat) + stats.frames(Source::passage) +
                                   stats.frames(Source::texture_model) + stats.frames(Source::repeat);
    const auto counts = [](auto... count) { return rtcp::FrameCounts{static_cast<std::uint32_t>(count)...}; };
    return counts(stats.received_frames(), stats.retransmitted, stats.rebuilt + stats.copied,
                  stats.frames(Source::beat), stats.frames(Source::passage), stats.frames(Source::texture_model),
                  stats.frames(Source::repeat), stats.concealed_frames() - by_donors, stats.frames(Source::silence));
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
    if (stats.lower_rate > 0) {
        line += fmt::format("; {} at a lower rate", stats.lower_rate);
    }
    if (stats.stalled > Instant::duration()) {
        line += fmt::format("; waited {:.1f} s", Seconds(stats.stalled).count());
    }
    return line;
}

}  // namespace ghostnote
