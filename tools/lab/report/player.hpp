#pragma once

#include <string>

#include "tools/lab/report/report.hpp"

namespace ghostnote {

/// The HTML of an excerpt: each version's spectrogram, marks and sound, and the controls that report.js drives.
std::string render_player(const ReportExcerpt& excerpt, unsigned threads);

}  // namespace ghostnote
