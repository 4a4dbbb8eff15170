#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

namespace ghostnote {

/// Whether a list's entry is a URL of something other than a file.
bool is_remote(std::string_view location);

/// The file or folder that an entry means, in a list that lies in `folder`. Lists travel between systems, so where
/// nothing has that very name it tries: without quotes; backslashes as slashes; percent-decoded; ASCII letters in
/// either case; and, for a path from a Windows drive or share, each of its endings under `folder`.
std::optional<std::filesystem::path> locate(std::string_view location, const std::filesystem::path& folder);

}  // namespace ghostnote
