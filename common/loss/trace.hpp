#pragma once

#include <cstddef>
#include <filesystem>
#include <string_view>

#include "common/loss/model.hpp"

namespace ghostnote {

inline constexpr std::size_t max_trace_bytes = std::size_t{64} << 20U;  ///< Over five days of CRLF lines.

/// Reads zeros and ones with white space between them, 1 for lost. The text is ASCII, or has the byte-order mark of
/// UTF-8 or UTF-16. Throws an `Error` that names the line of anything else.
TraceLoss parse_trace(std::string_view text);

/// The same from a file or a pipe, whose name is then in the `Error`.
TraceLoss read_trace(const std::filesystem::path& path);

}  // namespace ghostnote
