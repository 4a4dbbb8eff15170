#pragma once

#include <string_view>

namespace ghostnote {

/// The release, such as "0.1.0". A zero follows it.
std::string_view version();

}  // namespace ghostnote
