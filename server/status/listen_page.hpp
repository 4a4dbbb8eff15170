#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "server/status/http_server.hpp"

namespace ghostnote {

/// The files of the listener's page, which are built into the program. One thread may call.
class ListenPage {
public:
    /// Compressed if the request allows that, and with no body if the browser has the file already. Nothing if there is
    /// no such file.
    std::optional<HttpReply> reply(std::string_view name, const HttpRequest& request);

private:
    struct Prepared {
        std::string gzipped;
        std::string tag;
    };

    std::map<std::string, Prepared, std::less<>> prepared_;  ///< Each is made when it is first asked for.
};

/// Whether the build had the toolchain for WebAssembly.
bool has_web_module();

}  // namespace ghostnote
