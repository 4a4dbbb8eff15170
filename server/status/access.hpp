#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "server/status/http_server.hpp"

// Who may have what over HTTP.
namespace ghostnote {

/// Where listeners reach the HTTP server, if the server cannot tell that for itself.
struct PublicUrl {
    rtsp::Authority authority;
    std::string origin;  ///< As a browser spells it.
    std::string prefix;  ///< The path that a proxy takes off. It has no slash at its end.
};

/// Throws an `Error` that says what such a URL is.
PublicUrl parse_public_url(std::string_view text);

struct HttpSettings {
    std::string host;  ///< The host that the HTTP server listens on.
    bool tls = false;
    std::optional<PublicUrl> public_url;
    std::string token;        ///< The listeners'.
    std::string admin_token;  ///< If there is one, the operator's pages need it, and `token` does not open them.
    bool loss_control = false;
};

/// The request's Host field, in lower case.
std::optional<rtsp::Authority> host_in(const HttpRequest& request, const HttpSettings& settings);

/// In its URL or its Authorization field. True if the token is empty.
bool has_token(const HttpRequest& request, std::string_view token);

/// Another site can point a name of its own at this server, and a browser would then let it use the server as its own.
/// This is whether the request names the server in a way that no other site can.
bool knows_host(const HttpRequest& request, const HttpSettings& settings);

/// Whether another site's page has sent it. A program that is not a browser names no origin.
bool is_cross_origin(const HttpRequest& request, const HttpSettings& settings);

// The replies to those who fail these checks.
HttpReply ask_for_token(std::string_view kind);
HttpReply refuse_host();
HttpReply refuse_method(const std::string& allowed);

}  // namespace ghostnote
