#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "common/conceal/description_store.hpp"
#include "common/conceal/gap.hpp"
#include "common/conceal/history.hpp"

namespace ghostnote {

/// Decides which passages of the history may fill a gap. It touches no samples.
///
/// The header has one pointer for each frame. But music that repeats at some lag in one frame tends to do so in the
/// frames around it, so their pointers give more donors for no more bits.
class Pointers {
public:
    struct Pointer {
        int lag = 0;
        float weight = 0;
    };

    Pointers() = default;
    /// Takes at most `most`, which is from 1 to `max_pointers`.
    Pointers(const Gap& gap, const DescriptionStore& descriptions, const History& history,
             std::size_t most = max_pointers);

    /// The best first. Empty if the header is not here, or the history holds none of its passages.
    [[nodiscard]] std::span<const Pointer> all() const { return std::span(pointers_).first(count_); }

    /// Whether the first is the frame's own pointer, and all of its passage was received.
    [[nodiscard]] bool own_is_intact() const { return own_is_intact_; }

private:
    void consider(int lag, const Gap& gap, const History& history);

    std::array<Pointer, max_pointers> pointers_{};
    std::size_t most_ = 0;
    std::size_t count_ = 0;
    bool own_is_intact_ = false;
};

}  // namespace ghostnote
