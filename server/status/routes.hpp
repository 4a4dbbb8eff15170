#pragma once

#include <functional>
#include <string>

#include "server/net/server.hpp"
#include "server/status/http_server.hpp"
#include "server/status/status_json.hpp"

namespace ghostnote {

struct StatusSettings {
    std::string host;  ///< The host that the HTTP server listens on.
    std::string token;
    bool loss_control = false;
    std::string admin_token;  ///< If there is one, the pages need it, and `token` does not open them.
};

/// Gives what is on offer, with no more tracks than it is asked for.
using CatalogueSummariser = std::function<CatalogueSummary(std::size_t)>;

/// The status page, the metrics and the loss control: requests in, replies out. One thread may call.
class StatusRoutes {
public:
    /// The page lists no more tracks than this.
    static constexpr std::size_t max_shown_tracks = 10'000;

    StatusRoutes(StatusSettings settings, Server& server, CatalogueSummariser summarise)
        : settings_(std::move(settings)), server_(server), summarise_(std::move(summarise)) {}

    HttpReply handle(const HttpRequest& request);

private:
    HttpReply route(const HttpRequest& request);
    HttpReply show(std::string_view path, const HttpRequest& request);
    HttpReply set_loss(const HttpRequest& request);
    [[nodiscard]] HttpReply timeline(const HttpRequest& request) const;
    [[nodiscard]] const std::string& page_token() const {
        return settings_.admin_token.empty() ? settings_.token : settings_.admin_token;
    }
    [[nodiscard]] bool knows_host(const HttpRequest& request) const;
    [[nodiscard]] StatusContext context(const HttpRequest& request) const;
    const std::optional<ServerStatus>& status();

    StatusSettings settings_;
    Server& server_;
    CatalogueSummariser summarise_;
    std::string loss_ = "none";
    std::optional<ServerStatus> status_;
    Instant status_stale_at_ = Instant::min();
};

}  // namespace ghostnote
