#pragma once

#include <string>

#include "common/tls/channel.hpp"

namespace ghostnote {

/// A client's context that trusts only the certificates in a PEM file of up to 4 MiB. Throws an `Error` that names it.
tls::Context read_trusted(const std::string& path);

}  // namespace ghostnote
