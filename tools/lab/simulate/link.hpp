#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/rtp/time.hpp"

namespace ghostnote {

struct LinkSettings {
    double bits_a_second = 0;  ///< IP headers count.
    std::chrono::milliseconds queue{100};
};

/// Reads KBPS[:QUEUE_MS]. Throws `Error`.
LinkSettings parse_link(std::string_view text);

/// In bytes, with IP headers.
struct LinkCounts {
    std::uint64_t offered = 0;
    std::uint64_t overflowed = 0;
};

/// A link of limited capacity behind a drop-tail queue, in virtual time.
class Link {
public:
    /// When the packet has crossed. Empty if it is dropped, because it would have to wait longer than the queue allows.
    std::optional<Instant> carry(std::size_t bytes, const LinkSettings& settings, Instant now);

    [[nodiscard]] const LinkCounts& counts() const { return counts_; }

private:
    Instant free_ = Instant::min();
    LinkCounts counts_;
};

}  // namespace ghostnote
