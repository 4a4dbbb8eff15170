#include "server/library/locate.hpp"

#include <algorithm>
#include <string>

#include "common/base/scan.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view file_scheme = "file:";
constexpr std::size_t max_location_bytes = 4096;

bool is_file_url(std::string_view location) {
    return equal_ignoring_case(location.substr(0, file_scheme.size()), file_scheme);
}

bool is_there(const fs::path& path) {
    std::error_code unreachable;
    return fs::exists(path, unreachable);
}

std::optional<fs::path> child_in_any_case(const fs::path& folder, const fs::path& name) {
    if (is_there(folder / name)) {
        return folder / name;
    }
    std::error_code error;
    for (fs::directory_iterator next(folder / ".", error), end; next != end; next.increment(error)) {
        if (equal_ignoring_case(next->path().filename().native(), name.native())) {
            return folder / next->path().filename();
        }
    }
    return std::nullopt;
}

std::optional<fs::path> descend(const fs::path& folder, const fs::path& path) {
    std::optional<fs::path> reached = folder;
    for (const fs::path& name : path) {
        reached = reached ? child_in_any_case(*reached, name) : std::nullopt;
    }
    return reached;
}

/// C:/Music, /C:/Music as in a URL, or //host/share.
bool is_from_windows(std::string_view path) {
    return path.starts_with("//") || path.find(":/") <= 2;
}

std::optional<fs::path> find_spelling(std::string_view path, const fs::path& folder) {
    if (path.find('\0') != std::string_view::npos) {
        return std::nullopt;
    }
    auto found = descend(folder, path);
    if (is_from_windows(path)) {
        for (take_until(path, '/'); !found && !path.empty(); take_until(path, '/')) {
            found = descend(folder, path);
        }
    }
    return found;
}

}  // namespace

bool is_remote(std::string_view location) {
    return location.find("://") != std::string_view::npos && location.find(':') > 1 && !is_file_url(location);
}

std::optional<fs::path> locate(std::string_view location, const fs::path& folder) {
    if (location.size() > max_location_bytes || location.find('\0') != std::string_view::npos) {
        return std::nullopt;
    }
    if (is_there(folder / location)) {
        return folder / location;
    }
    if (location.size() > 2 && location.starts_with('"') && location.ends_with('"')) {
        location = location.substr(1, location.size() - 2);
    }
    if (is_file_url(location)) {
        location.remove_prefix(file_scheme.size());
        if (!take_prefix(location, "//localhost") && (location.starts_with("///") || location.find(":/") == 3)) {
            location.remove_prefix(2);
        }
    }
    std::string path(location);
    std::ranges::replace(path, '\\', '/');
    const auto found = find_spelling(rtsp::percent_decode(path), folder);
    return found ? found : find_spelling(path, folder);
}

}  // namespace ghostnote
