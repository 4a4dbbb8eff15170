#pragma once

#include <cstddef>
#include <string_view>

#include "common/base/bytes.hpp"
#include "tools/sound/wavelet/model.hpp"

namespace ghostnote::wavelet {

/// The longest note as 16-bit samples.
inline constexpr std::size_t max_note_file_bytes = std::size_t{2} * max_note_samples;

Bytes write_note_model(NoteModel model);

/// Throws an `Error` that begins with `name` unless the file is a whole model that can be rendered.
NoteModel read_note_model(ByteView file, std::string_view name);

}  // namespace ghostnote::wavelet
