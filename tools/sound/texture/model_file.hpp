#pragma once

#include <cstddef>
#include <string_view>

#include "common/base/bytes.hpp"
#include "tools/sound/texture/model.hpp"

// The bytes of a model file. docs/textures.md has the table of fields.
namespace ghostnote {

/// The most that is read. `fit_texture` keeps under `fitted_model_bytes`.
inline constexpr std::size_t max_model_bytes = 65'536;
inline constexpr std::size_t fitted_model_bytes = 4'000;

/// What an event of this many frames adds to the file.
constexpr std::size_t event_bytes(std::size_t frames) {
    return 1 + 2 * frames;
}

Bytes write_texture_model(const TextureModel& model);

/// Whatever this returns can be rendered. Otherwise it throws an `Error` that begins with `name`.
TextureModel read_texture_model(ByteView file, std::string_view name);

}  // namespace ghostnote
