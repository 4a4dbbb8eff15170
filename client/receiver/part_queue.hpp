#pragma once

#include <cstddef>
#include <optional>

#include "common/conceal/description_store.hpp"

namespace ghostnote {

/// Says which parts of the header to ask for, and whether those that playback waits for have been answered.
class PartQueue {
public:
    /// A new stream will be played from `frame`. Whatever was asked for and has not come is asked for again.
    void restart(std::size_t part_count, FrameIndex frame, const DescriptionStore& descriptions);

    /// The next part that is of use by now, with `frame` about to be played.
    std::optional<std::size_t> take(FrameIndex frame, const DescriptionStore& descriptions);

    void answered(std::size_t number);

    /// Whether the facts, the codebook, any PCM entries and the section of the first frame have all been answered.
    [[nodiscard]] bool ready(const DescriptionStore& descriptions) const;

private:
    /// The parts before the sections.
    [[nodiscard]] std::size_t opening_parts() const;

    std::size_t count_ = 0;
    std::size_t next_ = 0;
    std::size_t opening_answered_ = 0;
    std::size_t next_pcm_ = 0;
    std::size_t pcm_answered_ = 0;
    std::optional<std::size_t> awaited_section_;
};

}  // namespace ghostnote
