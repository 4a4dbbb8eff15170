#include "server/source/locate.hpp"

#include <algorithm>
#include <string>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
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

/// C:/Music, /C:/Music as in a URL, //host/share, or an absolute path to a folder that this machine lacks.
bool is_from_another_machine(std::string_view path) {
    return path.starts_with("//") || path.find(":/") <= 2 ||
           (path.starts_with('/') && !is_there(fs::path(path).parent_path()));
}

}  // namespace

bool is_remote(std::string_view location) {
    return location.find("://") != std::string_view::npos && location.find(':') > 1 && !is_file_url(location);
}

std::optional<fs::path> Locator::locate(std::string_view location, const fs::path& folder) {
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

std::optional<fs::path> Locator::find_spelling(std::string_view path, const fs::path& folder) {
    if (path.find('\0') != std::string_view::npos) {
        return std::nullopt;
    }
    auto found = descend(folder, path);
    if (!found && is_from_another_machine(path)) {
        for (take_until(path, '/'); !found && !path.empty(); take_until(path, '/')) {
            found = descend(folder, path);
        }
    }
    return found;
}

std::optional<fs::path> Locator::descend(const fs::path& folder, const fs::path& path) {
    std::optional<fs::path> reached = folder;
    for (const fs::path& name : path) {
        reached = reached ? child_in_any_case(*reached, name) : std::nullopt;
    }
    return reached;
}

std::optional<fs::path> Locator::child_in_any_case(const fs::path& folder, const fs::path& name) {
    if (is_there(folder / name)) {
        return folder / name;
    }
    const auto [known, is_new] = names_.try_emplace(folder);
    std::map<std::string, std::string>& names = known->second;
    if (std::error_code error; is_new) {
        for (fs::directory_iterator next(folder, error), end; next != end; next.increment(error)) {
            const std::string child = next->path().filename();
            names.emplace(lower_case(child), child);
        }
    }
    const auto found = names.find(lower_case(name.native()));
    return found == names.end() ? std::nullopt : std::optional(folder / found->second);
}

}  // namespace ghostnote
