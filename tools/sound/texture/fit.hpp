#pragma once

#include <string_view>

#include "common/base/audio.hpp"
#include "tools/sound/texture/model.hpp"

namespace ghostnote {

inline constexpr double min_texture_seconds = 0.5;

/// Fits a model to finite sound in one or two channels. The same sound always gives the same model, and its file has
/// at most `fitted_model_bytes`. Throws an `Error` that begins with `name` if the sound is too short or silent, or if
/// its rate is out of range. Time and memory grow with the length, so pass long recordings through a `TextureSampler`.
TextureModel fit_texture(const Audio& audio, std::string_view name);

}  // namespace ghostnote
