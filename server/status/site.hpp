#pragma once

#include <functional>
#include <string>

#include "server/net/server.hpp"
#include "server/status/http_server.hpp"
#include "server/status/views.hpp"

namespace ghostnote {

struct SiteSettings {
    std::string host;  ///< The one that it listens on.
    std::string token;
    bool loss_control = false;
};

/// The status page, the metrics and the loss control: requests in, replies out. One thread may call.
class Site {
public:
    /// The page lists no more tracks than this.
    static constexpr std::size_t max_shown_tracks = 10'000;

    /// `shelf` gives what is on offer, with no more tracks than it is asked for.
    Site(SiteSettings settings, Server& server, std::function<CatalogueSummary(std::size_t)> shelf)
        : settings_(std::move(settings)), server_(server), shelf_(std::move(shelf)) {}

    HttpReply handle(const HttpRequest& request);

private:
    HttpReply route(const HttpRequest& request);
    HttpReply show(std::string_view path, const HttpRequest& request);
    HttpReply set_loss(const HttpRequest& request);
    [[nodiscard]] HttpReply timeline(const HttpRequest& request) const;
    [[nodiscard]] bool knows_host(const HttpRequest& request) const;
    [[nodiscard]] StatusContext context(const HttpRequest& request) const;
    const std::optional<ServerStatus>& status();

    SiteSettings settings_;
    Server& server_;
    std::function<CatalogueSummary(std::size_t)> shelf_;
    std::string loss_ = "none";
    std::optional<ServerStatus> status_;
    Instant status_stale_at_ = Instant::min();
};

}  // namespace ghostnote
