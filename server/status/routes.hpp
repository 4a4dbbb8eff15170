#pragma once

#include <string>

#include "server/net/server.hpp"
#include "server/status/access.hpp"
#include "server/status/http_server.hpp"
#include "server/status/status_json.hpp"

namespace ghostnote {

/// The status page, the metrics and the loss control: requests in, replies out. One thread may call.
class StatusRoutes {
public:
    StatusRoutes(HttpSettings settings, Server& server, CatalogueSummariser summarise)
        : settings_(std::move(settings)), server_(server), summarise_(std::move(summarise)) {}

    HttpReply handle(const HttpRequest& request);

private:
    HttpReply route(const HttpRequest& request);
    HttpReply show(std::string_view path, const HttpRequest& request);
    HttpReply set_loss(const HttpRequest& request);
    [[nodiscard]] HttpReply tracks(const HttpRequest& request) const;
    [[nodiscard]] HttpReply timeline(const HttpRequest& request) const;
    [[nodiscard]] const std::string& page_token() const {
        return settings_.admin_token.empty() ? settings_.token : settings_.admin_token;
    }
    [[nodiscard]] StatusContext context(const HttpRequest& request) const;
    const std::optional<ServerStatus>& status();

    HttpSettings settings_;
    Server& server_;
    CatalogueSummariser summarise_;
    std::string loss_ = "none";
    std::optional<ServerStatus> status_;
    Instant status_stale_at_ = Instant::min();
};

}  // namespace ghostnote
