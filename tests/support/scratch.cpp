#include "tests/support/scratch.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>

#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote::testing {

ScratchFolder::ScratchFolder() {
    std::string name = std::filesystem::temp_directory_path() / "ghostnote-test-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) {
        throw Error("{}: cannot make the folder", name);
    }
    path_ = name;
}

ScratchFolder::~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

std::string ScratchFolder::write(std::string_view name, std::string_view bytes) const {
    std::string path = *this / name;
    if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush)) {
        throw Error("{}: cannot write it", path);
    }
    return path;
}

std::vector<std::string> ScratchFolder::names() const {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(path_)) {
        names.push_back(entry.path().filename());
    }
    std::ranges::sort(names);
    return names;
}

std::string contents(const std::filesystem::path& path) {
    const std::ifstream file(path, std::ios::binary);
    if (!file) {
        throw Error("{}: cannot read it", path.string());
    }
    std::ostringstream bytes;
    bytes << file.rdbuf();
    return bytes.str();
}

}  // namespace ghostnote::testing
