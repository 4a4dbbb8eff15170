#pragma once

#include <memory>
#include <string>

#include "common/files/descriptor.hpp"
#include "common/tls/channel.hpp"

namespace ghostnote {

/// A connection that the HTTP server has let go of.
struct HttpConnection {
    Descriptor socket;
    std::string first_bytes;            ///< What has been read beyond the request, as plain text.
    std::unique_ptr<tls::Channel> tls;  ///< With HTTPS, all further bytes must pass through it.
};

}  // namespace ghostnote
