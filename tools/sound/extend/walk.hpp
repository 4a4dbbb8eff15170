#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/random.hpp"
#include "tools/sound/extend/sub_clips.hpp"

namespace ghostnote {

/// An endless random order of sub-clips that favours smooth transitions, plays all about equally often, and does not
/// fall into a loop. A step takes bounded time, however many sub-clips there are.
class Walk {
public:
    /// `clips` is not empty, and must outlive the walk.
    Walk(std::span<const SubClip> clips, std::uint64_t seed);

    /// The index of the next sub-clip.
    std::size_t next();

private:
    struct Record {
        int plays = 0;
        std::size_t rests_until = 0;  ///< The first step at which it may play again.
        std::size_t followed_by = SIZE_MAX;
    };

    std::vector<std::size_t> candidates();
    std::size_t draw(std::span<const std::size_t> choices);

    std::span<const SubClip> clips_;
    Random random_;
    std::vector<Record> records_;
    std::size_t current_ = 0;
    std::size_t step_ = 0;
};

}  // namespace ghostnote
