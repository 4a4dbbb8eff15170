#include "server/status/routes.hpp"

#include <array>

#include <unistd.h>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "embedded/index_html.hpp"
#include "embedded/page_css.hpp"
#include "embedded/page_js.hpp"
#include "proto/sdp/description.hpp"
#include "server/session/token.hpp"
#include "server/status/metrics.hpp"

namespace ghostnote {
namespace {

/// The workers may be asked for no more than this share of the time, however often the page is loaded.
constexpr int status_time_ratio = 20;

HttpReply text_reply(int status, std::string_view line) {
    return {status, "text/plain; charset=utf-8", printable(line) + '\n'};
}

HttpReply json_reply(std::string text) {
    return {200, "application/json", std::move(text)};
}

/// The page's own files need the token too.
std::string with_query(std::string_view html, std::string_view query) {
    constexpr std::string_view mark = "{{query}}";
    std::string page(html);
    for (std::size_t at = page.find(mark); at != std::string::npos; at = page.find(mark, at + query.size())) {
        page.replace(at, mark.size(), query);
    }
    return page;
}

std::string host_in(const HttpRequest& request) {
    const auto host = rtsp::parse_authority(rtsp::find(request.fields, "Host").value_or(""), 0);
    return host ? lower_case(host->host) : "";
}

std::string machine_name() {
    std::array<char, 256> name{};
    ::gethostname(name.data(), name.size() - 1);
    return lower_case(name.data());
}

/// A program that is not a browser sends neither field.
bool is_cross_origin(const HttpRequest& request) {
    const std::string host(rtsp::find(request.fields, "Host").value_or(""));
    const auto origin = rtsp::find(request.fields, "Origin");
    const auto site = rtsp::find(request.fields, "Sec-Fetch-Site");
    return (site && site != "same-origin") || (origin && !equal_ignoring_case(*origin, "http://" + host) &&
                                               !equal_ignoring_case(*origin, "https://" + host));
}

}  // namespace

HttpReply StatusRoutes::handle(const HttpRequest& request) {
    HttpReply reply = route(request);
    reply.fields.insert(reply.fields.end(),
                        {{"Content-Security-Policy",
                          "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
                          "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
                         {"X-Content-Type-Options", "nosniff"},
                         {"Referrer-Policy", "same-origin"},
                         {"Cache-Control", "no-store"}});
    return reply;
}

HttpReply StatusRoutes::route(const HttpRequest& request) {
    const std::string_view path = rtsp::without_query(request.target);
    if (path != "/healthz" && !carries_token(request.target, page_token()) &&
        !presents_token(request.fields, page_token())) {
        HttpReply reply = text_reply(401, fmt::format("This server needs its {}: add ?token=SECRET to the address.",
                                                      settings_.admin_token.empty() ? "token" : "admin token"));
        reply.fields.emplace_back("WWW-Authenticate", "Bearer realm=\"Ghostnote\"");
        return reply;
    }
    if (path != "/healthz" && path != "/metrics" && page_token().empty() && !knows_host(request)) {
        return text_reply(403,
                          "Open this page by the server's address or its own name, or start the server with --token.");
    }
    const std::string method = path == "/loss" ? "POST" : "GET";
    if (request.method != method) {
        HttpReply reply = text_reply(405, "This takes " + method + ".");
        reply.fields.emplace_back("Allow", method);
        return reply;
    }
    return path == "/loss" ? set_loss(request) : show(path, request);
}

HttpReply StatusRoutes::show(std::string_view path, const HttpRequest& request) {
    if (path == "/") {
        return {200, "text/html; charset=utf-8", with_query(embedded::index_html, token_query(page_token()))};
    }
    if (path == "/page.css") {
        return {200, "text/css; charset=utf-8", std::string(embedded::page_css)};
    }
    if (path == "/page.js") {
        return {200, "text/javascript; charset=utf-8", std::string(embedded::page_js)};
    }
    if (path == "/tracks.json") {
        return json_reply(write_tracks(summarise_(max_shown_tracks), context(request)));
    }
    if (path == "/timeline.json") {
        return timeline(request);
    }
    if (path != "/status.json" && path != "/metrics" && path != "/healthz") {
        return text_reply(404, "There is no such page.");
    }
    const std::optional<ServerStatus>& now = status();
    if (!now) {
        return text_reply(503, "A worker does not answer.");
    }
    const CatalogueSummary catalogue = summarise_(0);
    if (path == "/metrics") {
        return {200, "text/plain; version=0.0.4; charset=utf-8",
                write_metrics(*now, catalogue, server_.max_listeners())};
    }
    if (path == "/healthz") {
        const bool is_late = catalogue.health && catalogue.health->is_late;
        return is_late ? text_reply(503, "The music is not being encoded in time.") : text_reply(200, "ok");
    }
    return json_reply(write_status(*now, context(request), catalogue.health));
}

HttpReply StatusRoutes::timeline(const HttpRequest& request) const {
    const auto source = server_.catalogue().open(rtsp::query_value(request.target, "stream").value_or(""));
    const auto frame = parse_integer<FrameIndex>(rtsp::query_value(request.target, "frame").value_or("0"));
    if (!frame || *frame < 0 || *frame > sdp::endless_samples / frame_samples) {
        return text_reply(400, "That is not the number of a frame.");
    }
    if (!source || source->state() == StreamSource::State::failed) {
        return text_reply(404, "There is no such stream.");
    }
    if (source->state() == StreamSource::State::preparing) {
        return {202, "application/json", "{}"};
    }
    return json_reply(write_timeline(
        *source, source->info().broadcast ? source->frame_on_air(std::chrono::steady_clock::now()) : *frame));
}

HttpReply StatusRoutes::set_loss(const HttpRequest& request) {
    if (!settings_.loss_control) {
        return text_reply(403, "The loss control is off. Start the server with --loss-control.");
    }
    if (is_cross_origin(request)) {
        return text_reply(403, "Only the server's own page may set the loss.");
    }
    const std::string_view model = trim(request.body);
    try {
        server_.set_loss(model == "none" ? std::nullopt : std::optional(parse_loss_model(model)));
    } catch (const Error& error) {
        return text_reply(400, error.what());
    }
    loss_ = printable(model);
    return text_reply(200, loss_);
}

/// Another site can point a name of its own at this server, and a browser would then let it read the page and use the
/// control as its own. It cannot do that with any of these, nor over HTTPS, where the certificate would not match.
bool StatusRoutes::knows_host(const HttpRequest& request) const {
    const std::string host = host_in(request);
    return server_.speaks_tls() || !rtsp::find(request.fields, "Host") || parse_subnet(host) || host == "localhost" ||
           host == lower_case(settings_.host) || host == machine_name() || host == machine_name() + ".local";
}

/// A server that listens on every address is named as the browser named it.
StatusContext StatusRoutes::context(const HttpRequest& request) const {
    rtsp::Authority address = server_.address();
    if (const std::string host = host_in(request); !host.empty() && is_every_address(address.host)) {
        address.host = host;
    }
    return {address, settings_.loss_control ? std::optional(loss_) : std::nullopt, server_.speaks_tls(),
            settings_.admin_token.empty() ? std::nullopt : std::optional(token_query(settings_.token))};
}

const std::optional<ServerStatus>& StatusRoutes::status() {
    constexpr std::chrono::seconds oldest{1};
    if (const Instant asked = std::chrono::steady_clock::now(); asked >= status_stale_at_) {
        status_ = server_.status();
        const Instant answered = std::chrono::steady_clock::now();
        status_stale_at_ = answered + std::min<Instant::duration>((answered - asked) * status_time_ratio, oldest);
    }
    return status_;
}

}  // namespace ghostnote
