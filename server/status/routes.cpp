#include "server/status/routes.hpp"

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "proto/sdp/description.hpp"
#include "server/session/token.hpp"
#include "server/status/metrics.hpp"

namespace ghostnote {

/// The build compiles the page's files into this.
std::string_view status_page_file(std::string_view name);

namespace {

/// The workers may be asked for no more than this share of the time, however often the page is loaded.
constexpr int status_time_ratio = 20;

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
    if (path != "/healthz" && !has_token(request, page_token())) {
        return ask_for_token(settings_.admin_token.empty() ? "token" : "admin token");
    }
    if (path != "/healthz" && path != "/metrics" && page_token().empty() && !knows_host(request, settings_)) {
        return refuse_host();
    }
    const std::string method = path == "/loss" ? "POST" : "GET";
    if (request.method != method) {
        return refuse_method(method);
    }
    return path == "/loss" ? set_loss(request) : show(path, request);
}

HttpReply StatusRoutes::show(std::string_view path, const HttpRequest& request) {
    if (path == "/") {
        return {200, "text/html; charset=utf-8", with_query(status_page_file("index.html"), token_query(page_token()))};
    }
    if (path == "/page.css") {
        return {200, "text/css; charset=utf-8", std::string(status_page_file("page.css"))};
    }
    if (path == "/page.js") {
        return {200, "text/javascript; charset=utf-8", std::string(status_page_file("page.js"))};
    }
    if (path == "/tracks.json") {
        return tracks(request);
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

/// The interfaces are read each time, so that the address follows a machine that joins another network.
HttpReply StatusRoutes::tracks(const HttpRequest& request) const {
    const CatalogueSummary catalogue = summarise_(max_shown_tracks);
    const Invitation invitation =
        make_invitation(settings_, {request.local, host_in(request, settings_), interface_addresses()}, catalogue);
    return json_reply(write_tracks(catalogue, context(request), invitation));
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
    if (is_cross_origin(request, settings_)) {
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

/// A server that listens on every address is named as the browser named it.
StatusContext StatusRoutes::context(const HttpRequest& request) const {
    rtsp::Authority address = server_.address();
    if (const auto host = host_in(request, settings_); host && is_every_address(address.host)) {
        address.host = host->host;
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
