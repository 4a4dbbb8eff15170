#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "server/app/sending_flags.hpp"
#include "server/net/settings.hpp"
#include "server/source/cache.hpp"

namespace ghostnote {

/// The command line of ghostnote-server.
struct ServerFlags {
    std::vector<std::string> inputs;
    bool radio = false;
    SendingFlags sending;
    CacheSettings cache{default_cache_folder()};
    ServerSettings server;
    std::optional<rtsp::Authority> http;
    bool loss_control = false;

    // Whether the user gave these.
    bool has_listen = false;
    bool has_max_listeners = false;
};

/// Parsing fills `flags`, which must last until then, and calls `work`.
void add_server_options(CLI::App& program, ServerFlags& flags, const std::function<void()>& work);

}  // namespace ghostnote
