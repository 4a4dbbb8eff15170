#pragma once

#include <string>

#include "server/driver/counters.hpp"
#include "server/jukebox/shelf.hpp"

namespace ghostnote {

/// In Prometheus's text format. No label names a listener, so the series do not grow with the audience.
std::string write_metrics(const ServerStatus& status, const Shelf& shelf, std::size_t max_listeners);

}  // namespace ghostnote
