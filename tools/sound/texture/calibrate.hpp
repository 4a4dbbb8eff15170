#pragma once

#include <span>

#include "tools/sound/texture/model.hpp"

namespace ghostnote {

/// Renders a mono model on trial, compares the loudness of each band with that in `original`, and corrects the model's
/// levels and flutters by the difference, a few times over. `original` is at least twelve frames long.
void calibrate(TextureModel& model, std::span<const float> original);

}  // namespace ghostnote
