#pragma once

#include <span>

#include "common/base/audio.hpp"
#include "common/files/descriptor.hpp"

namespace ghostnote {

/// Keeps a track's frames in a nameless temporary file, so that they can be encoded again without being held in memory.
/// Throws `Error` if the file cannot be made, written or read.
class Spool {
public:
    Spool();

    /// Every frame has as many values. All are appended before any is read.
    void append(std::span<const float> frame);

    void read(FrameIndex index, std::span<float> frame);

private:
    Descriptor file_;
};

}  // namespace ghostnote
