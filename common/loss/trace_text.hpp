#pragma once

#include <string_view>

#include "common/loss/model.hpp"

namespace ghostnote {

/// The part of `parse_trace` that reads text.
TraceLoss parse_trace_text(std::string_view bytes);

}  // namespace ghostnote
