#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/net/server.hpp"
#include "server/status/access.hpp"
#include "server/status/listen_page.hpp"
#include "server/status/status_json.hpp"

namespace ghostnote {

/// The ways to listen by HTTP: the listener's page with its WebSocket, plain Ogg Opus for any player, and WHEP for
/// stock WebRTC players. They need the listeners' token, and never the operator's. One thread may call.
class ListenRoutes {
public:
    ListenRoutes(HttpSettings settings, Server& server, CatalogueSummariser summarise)
        : settings_(std::move(settings)), server_(server), summarise_(std::move(summarise)) {}

    /// Nothing for a path that is none of these.
    std::optional<HttpReply> handle(const HttpRequest& request);

private:
    HttpReply route_page(std::string_view name, const HttpRequest& request);
    HttpReply open_socket(const HttpRequest& request);

    HttpReply route_plain_stream(std::string_view file, const HttpRequest& request);

    HttpReply route_whep(std::string_view path, const HttpRequest& request);
    HttpReply begin_whep(std::string_view name, const HttpRequest& request);
    HttpReply change_whep(std::string_view id, const HttpRequest& request);

    /// Nothing if the request may have the music.
    [[nodiscard]] std::optional<HttpReply> refusal_of(const HttpRequest& request) const;

    /// Where this request's sender may find the WebRTC port, the likeliest first.
    [[nodiscard]] std::vector<rtsp::Authority> candidates_for(const HttpRequest& request, bool with_names) const;

    HttpSettings settings_;
    Server& server_;
    CatalogueSummariser summarise_;
    ListenPage page_;

    /// By the last segment of their URLs. Setting the flag ends one.
    std::map<std::string, std::weak_ptr<std::atomic<bool>>, std::less<>> whep_sessions_;
};

}  // namespace ghostnote
