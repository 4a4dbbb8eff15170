#include "tools/lab/simulate/link.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote {

LinkSettings parse_link(std::string_view text) {
    constexpr double least_kbps = 8;
    constexpr double most_kbps = 1e7;
    constexpr int most_queue_ms = 10'000;
    std::string_view rest = text;
    const double kbps = parse_real(take_until(rest, ':')).value_or(0);
    const bool has_queue = text.find(':') != std::string_view::npos;
    const auto queue_ms = has_queue ? parse_integer<int>(rest).value_or(-1) : LinkSettings().queue.count();
    if (!(kbps >= least_kbps && kbps <= most_kbps) || queue_ms < 0 || queue_ms > most_queue_ms) {
        throw Error("\"{}\" is not KBPS[:QUEUE_MS], with {:.0f} to {:.0f} kbit/s and 0 to {} whole ms", text,
                    least_kbps, most_kbps, most_queue_ms);
    }
    return {1000 * kbps, std::chrono::milliseconds(queue_ms)};
}

std::optional<Instant> Link::carry(std::size_t bytes, const LinkSettings& settings, Instant now) {
    counts_.offered += bytes;
    if (free_ > now + settings.queue) {
        counts_.overflowed += bytes;
        return std::nullopt;
    }
    const Seconds crossing(8 * static_cast<double>(bytes) / settings.bits_a_second);
    return free_ = std::max(free_, now) + std::chrono::round<Instant::duration>(crossing);
}

}  // namespace ghostnote
