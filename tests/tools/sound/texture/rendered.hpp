#pragma once

#include <cmath>
#include <vector>

#include "tools/sound/texture/model.hpp"
#include "tools/sound/texture/renderer.hpp"

namespace ghostnote::testing {

/// A sample rate that keeps the tests quick.
inline constexpr int low_rate = 8000;

inline std::vector<float> rendered(const TextureModel& model, double seconds, const RenderSettings& settings = {}) {
    std::vector<float> sound(std::lround(seconds * model.rate) * model.channels.size());
    TextureRenderer(model, settings).render(sound);
    return sound;
}

}  // namespace ghostnote::testing
