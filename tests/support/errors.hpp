#pragma once

#include <string>
#include <vector>

#include "common/base/error.hpp"

namespace ghostnote::testing {

/// The message of the `Error` that `work` throws, or "no error".
template <typename Work>
std::string error_from(const Work& work) {
    try {
        work();
    } catch (const Error& error) {
        return error.what();
    }
    return "no error";
}

/// A `Warn` that appends to `lines`.
inline Warn collect_into(std::vector<std::string>& lines) {
    return [&lines](std::string_view line) { lines.emplace_back(line); };
}

}  // namespace ghostnote::testing
