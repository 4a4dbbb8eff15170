#pragma once

#include <cstdint>

namespace ghostnote {

/// The least that holds a file's samples exactly. Each holds those before it, and lossy codecs count as `float32`.
enum class SampleFormat : std::uint8_t {
    int16,
    int24,
    float32,
    wider,  ///< 32-bit integers or 64-bit floats. They are read and written as `float32`.
};

}  // namespace ghostnote
