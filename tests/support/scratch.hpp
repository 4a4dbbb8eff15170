#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace ghostnote::testing {

/// A new, empty folder, deleted with all that is in it when the object goes.
class ScratchFolder {
public:
    ScratchFolder();
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder();

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }

    /// The path of a file in the folder.
    std::string operator/(std::string_view name) const { return path_ / name; }

    /// Makes a file, and returns its path.
    std::string write(std::string_view name, std::string_view bytes) const;

    /// What the folder holds, hidden files too, in order.
    [[nodiscard]] std::vector<std::string> names() const;

private:
    std::filesystem::path path_;
};

/// All the bytes of a file. Throws `Error` if it cannot be opened.
std::string contents(const std::filesystem::path& path);

}  // namespace ghostnote::testing
