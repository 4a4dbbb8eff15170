#pragma once

#include <string>

#include "server/session/statistics.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

/// In Prometheus's text format. No label names a listener, so the series do not grow with the audience.
std::string write_metrics(const ServerStatus& status, const CatalogueSummary& catalogue, std::size_t max_listeners);

}  // namespace ghostnote
