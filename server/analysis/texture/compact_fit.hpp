#pragma once

#include <span>

#include "common/model/texture/compact.hpp"

namespace ghostnote {

/// Takes finite samples, any number of them. Silence, or none, gives the silent model.
CompactTexture fit_compact_texture(std::span<const float> mono);

}  // namespace ghostnote
