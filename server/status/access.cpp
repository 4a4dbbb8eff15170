#include "server/status/access.hpp"

#include <array>

#include <unistd.h>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "server/net/subnet.hpp"
#include "server/session/token.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t max_public_url_bytes = 512;

std::uint16_t standard_http_port(bool tls) {
    return tls ? 443 : 80;
}

std::string machine_name() {
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    return lower_case(name.data());
}

}  // namespace

PublicUrl parse_public_url(std::string_view text) {
    std::string_view rest = text;
    const std::string scheme = lower_case(take_until(rest, ':'));
    const std::uint16_t standard_port = standard_http_port(scheme == "https");
    const bool is_plain = text.size() <= max_public_url_bytes && printable(text) == text &&
                          text.find_first_of("?#@ ") == std::string_view::npos;
    const auto authority = is_plain && (scheme == "http" || scheme == "https") && take_prefix(rest, "//")
                               ? rtsp::parse_authority(lower_case(take_until(rest, '/')), standard_port)
                               : std::nullopt;
    if (!authority || authority->port == 0 || is_every_address(authority->host)) {
        throw Error("\"{}\" is not a URL such as http://radio.example.org:8080 or https://example.org/music",
                    printable(text, max_public_url_bytes));
    }
    std::string host = rtsp::write(*authority);
    host.resize(authority->port == standard_port ? host.rfind(':') : host.size());
    rest = rest.substr(0, rest.find_last_not_of('/') + 1);
    return {*authority, scheme + "://" + host, rest.empty() ? "" : '/' + std::string(rest)};
}

std::optional<rtsp::Authority> host_in(const HttpRequest& request, const HttpSettings& settings) {
    return rtsp::parse_authority(lower_case(rtsp::find(request.fields, "Host").value_or("")),
                                 standard_http_port(settings.tls));
}

bool has_token(const HttpRequest& request, std::string_view token) {
    return carries_token(request.target, token) || presents_token(request.fields, token);
}

/// Over HTTPS the certificate would not match another site's name.
bool knows_host(const HttpRequest& request, const HttpSettings& settings) {
    const std::string host = host_in(request, settings).value_or(rtsp::Authority()).host;
    return settings.tls || !rtsp::find(request.fields, "Host") || parse_subnet(host) || host == "localhost" ||
           host == lower_case(settings.host) || host == machine_name() || host == machine_name() + ".local" ||
           (settings.public_url && host == settings.public_url->authority.host);
}

/// Browsers differ in the Sec-Fetch-Site of a WebSocket, and all give it an Origin.
bool is_cross_origin(const HttpRequest& request, const HttpSettings& settings) {
    const std::string host(rtsp::find(request.fields, "Host").value_or(""));
    const auto origin = rtsp::find(request.fields, "Origin");
    const auto site = rtsp::find(request.fields, "Sec-Fetch-Site");
    if (site && site != "same-origin" && !(origin && rtsp::find(request.fields, "Sec-WebSocket-Key"))) {
        return true;
    }
    return origin && !equal_ignoring_case(*origin, "http://" + host) &&
           !equal_ignoring_case(*origin, "https://" + host) &&
           !(settings.public_url && equal_ignoring_case(*origin, settings.public_url->origin));
}

HttpReply ask_for_token(std::string_view kind) {
    HttpReply reply = text_reply(401, fmt::format("This server needs its {}: add ?token=SECRET to the address.", kind));
    reply.fields.emplace_back("WWW-Authenticate", "Bearer realm=\"Ghostnote\"");
    return reply;
}

HttpReply refuse_host() {
    return text_reply(
        403,
        "Open this page by the server's address or its own name, or start the server with --token or --public-url.");
}

HttpReply refuse_method(const std::string& allowed) {
    HttpReply reply = text_reply(405, "This takes " + allowed + ".");
    reply.fields.emplace_back("Allow", allowed);
    return reply;
}

}  // namespace ghostnote
