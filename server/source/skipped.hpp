#pragma once

#include <string>
#include <vector>

#include "common/base/error.hpp"

namespace ghostnote {

/// Tells `warn` the cause of each input that was skipped. If nothing is left to play it throws `Error` instead, with
/// the first cause, so that a failure is one line.
inline void report_skipped(const std::vector<std::string>& causes, bool any_left, const Warn& warn) {
    if (!any_left) {
        const std::string others = causes.size() > 1 ? fmt::format(" (and {} more)", causes.size() - 1) : "";
        throw Error("{}{}", causes.empty() ? "there is no input" : causes.front(), others);
    }
    for (const std::string& cause : causes) {
        if (warn) {
            warn("skipping " + cause);
        }
    }
}

}  // namespace ghostnote
