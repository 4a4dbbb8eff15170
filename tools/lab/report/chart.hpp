#pragma once

#include <span>
#include <string>
#include <vector>

#include "tools/lab/report/cells.hpp"

namespace ghostnote {

struct Chart {
    std::string name;  ///< Lower-case ASCII that is safe in a file's name, and differs from the other charts'.
    std::string svg;   ///< A whole file, which can also stand inside a page.
};

/// Damage against loss rate, by both distances, for each setting and each kind of loss. A kind is the losses that
/// differ only in their rate. Where there is only one such loss, the methods are bars.
std::vector<Chart> draw_charts(std::span<const Cell> cells);

}  // namespace ghostnote
