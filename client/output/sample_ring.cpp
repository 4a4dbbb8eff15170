#include "client/output/sample_ring.hpp"

#include <algorithm>

namespace ghostnote {

bool SampleRing::read(std::span<float> block) {
    const bool closed = closed_;  // Before the queue is looked at, so that nothing written before it is missed.
    flowing_ = flowing_ || closed || queue_.read_available() >= std::min(block.size() + cushion_, capacity_);
    const std::size_t count = flowing_ ? queue_.pop(block.data(), block.size()) : 0;
    std::ranges::fill(block.subspan(count), 0.0F);
    // After running dry it gathers the cushion again, and so makes one gap rather than a stutter.
    flowing_ = flowing_ && count == block.size();
    return !closed || queue_.read_available() > 0;
}

}  // namespace ghostnote
