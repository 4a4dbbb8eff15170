#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace ghostnote {

/// Whether a list's entry is a URL of something other than a file.
bool is_remote(std::string_view location);

/// Finds what the entries of lists mean. It reads each folder at most once.
class Locator {
public:
    /// The file or folder that an entry means, in a list that lies in `folder`. Lists travel between systems, so where
    /// nothing has that very name it tries: without quotes; backslashes as slashes; percent-decoded; ASCII letters in
    /// either case; and, for an absolute path from another machine, each of its endings under `folder`.
    std::optional<std::filesystem::path> locate(std::string_view location, const std::filesystem::path& folder);

private:
    using Path = std::filesystem::path;

    std::optional<Path> find_spelling(std::string_view path, const Path& folder);
    std::optional<Path> descend(const Path& folder, const Path& path);
    std::optional<Path> child_in_any_case(const Path& folder, const Path& name);

    std::map<Path, std::map<std::string, std::string>> names_;  ///< For each folder, its names by their lower case.
};

}  // namespace ghostnote
