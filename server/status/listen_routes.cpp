#include "server/status/listen_routes.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "proto/websocket/framing.hpp"
#include "server/net/secret.hpp"
#include "server/plain/plain_session.hpp"

namespace ghostnote {
namespace {

/// Not every browser takes 'self' to cover a WebSocket, but the scripts that could open one are the server's own.
const rtsp::Fields page_fields{
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self'; style-src 'self'; "
     "connect-src 'self' ws: wss:; media-src 'self' blob:; img-src data: blob:; base-uri 'none'; form-action 'none'; "
     "frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"}};

const rtsp::Fields any_origin_fields{{"Access-Control-Allow-Origin", "*"},
                                     {"Access-Control-Allow-Methods", "POST, PATCH, DELETE, OPTIONS"},
                                     {"Access-Control-Allow-Headers", "Authorization, Content-Type, If-Match"},
                                     {"Access-Control-Expose-Headers", "Location, Accept-Post"}};

HttpReply with_fields(HttpReply reply, const rtsp::Fields& fields) {
    reply.fields.insert(reply.fields.end(), fields.begin(), fields.end());
    return reply;
}

std::string_view field_of(const HttpRequest& request, std::string_view name) {
    return rtsp::find(request.fields, name).value_or("");
}

}  // namespace

std::optional<HttpReply> ListenRoutes::handle(const HttpRequest& request) {
    std::string_view path = rtsp::without_query(request.target);
    if (path == "/listen/") {
        return HttpReply{308, "", "", {{"Location", "../listen" + request.target.substr(path.size())}}};
    }
    if (path == "/listen" || take_prefix(path, "/listen/")) {
        return with_fields(route_page(path == "/listen" ? "" : path, request), page_fields);
    }
    if (take_prefix(path, "/stream/")) {
        return route_plain_stream(path, request);
    }
    if (take_prefix(path, "/whep/")) {
        // A page that knows the token has been given it. Without one, any site could listen to a private server.
        return with_fields(route_whep(path, request), settings_.token.empty() ? rtsp::Fields() : any_origin_fields);
    }
    return std::nullopt;
}

std::optional<HttpReply> ListenRoutes::refusal_of(const HttpRequest& request) const {
    if (!has_token(request, settings_.token)) {
        return ask_for_token("token");
    }
    return settings_.token.empty() && !knows_host(request, settings_) ? std::optional(refuse_host()) : std::nullopt;
}

// The listener's page

/// The page's files hold no secret. So they need no token, and a 401 for the page itself is the page, which asks for
/// it.
HttpReply ListenRoutes::route_page(std::string_view name, const HttpRequest& request) {
    if (request.method != "GET") {
        return refuse_method("GET");
    }
    if (auto file = page_.reply(name, request)) {
        return std::move(*file);
    }
    std::optional<HttpReply> refusal = refusal_of(request);
    if (name.empty() && (!refusal || refusal->status == 401)) {
        HttpReply page = page_.reply("listen.html", refusal ? HttpRequest() : request).value_or(HttpReply());
        page.status = refusal ? refusal->status : page.status;
        return with_fields(std::move(page), refusal ? refusal->fields : rtsp::Fields());
    }
    if (name == "streams.json") {
        return refusal ? std::move(*refusal)
                       : HttpReply{200,
                                   "application/json",
                                   write_streams(summarise_(max_shown_tracks)),
                                   {{"Cache-Control", "no-store"}}};
    }
    if (name == "socket" || name.empty()) {
        return refusal ? std::move(*refusal) : open_socket(request);
    }
    return text_reply(404, "There is no such page.");
}

HttpReply ListenRoutes::open_socket(const HttpRequest& request) {
    if (is_cross_origin(request, settings_)) {
        return text_reply(403, "Only the server's own page may open this.");
    }
    auto accept = websocket::accept_value(field_of(request, "Sec-WebSocket-Key"));
    if (!accept || !equal_ignoring_case(field_of(request, "Upgrade"), "websocket") ||
        field_of(request, "Sec-WebSocket-Version") != "13") {
        return with_fields(text_reply(426, "This is a WebSocket."),
                           {{"Upgrade", "websocket"}, {"Sec-WebSocket-Version", "13"}});
    }
    return {.take_connection = [this, value = std::move(*accept),
                                candidates = candidates_for(request, true)](HttpConnection connection) {
        server_.add_browser(std::move(connection), value, candidates);
    }};
}

/// Behind a router, only the address in the request leads to the server. A router that changes the number of the HTTP
/// port most likely does the same for UDP. A browser may look a name up, but some other players refuse one.
std::vector<rtsp::Authority> ListenRoutes::candidates_for(const HttpRequest& request, bool with_names) const {
    const std::uint16_t port = server_.webrtc_port().value_or(0);
    std::vector<rtsp::Authority> candidates;
    const auto add = [&](rtsp::Authority candidate) {
        candidate.host.resize(std::min(candidate.host.find('%'), candidate.host.size()));
        const bool is_usable = parse_subnet(candidate.host) || (with_names && candidate.host != "localhost");
        if (is_usable && std::ranges::find(candidates, candidate) == candidates.end()) {
            candidates.push_back(std::move(candidate));
        }
    };
    if (const auto host = host_in(request, settings_)) {
        add({host->host, port == request.local.port ? host->port : port});
        add({host->host, port});
    }
    if (settings_.public_url) {
        add({settings_.public_url->authority.host, port});
    }
    add({request.local.host, port});
    return candidates;
}

// Plain Ogg Opus

HttpReply ListenRoutes::route_plain_stream(std::string_view file, const HttpRequest& request) {
    constexpr std::string_view extension = ".opus";
    if (auto refusal = refusal_of(request)) {
        return std::move(*refusal);
    }
    if (request.method != "GET") {
        return refuse_method("GET, HEAD");
    }
    if (!file.ends_with(extension)) {
        return text_reply(404, "A stream's address is /stream/NAME.opus.");
    }
    file.remove_suffix(extension.size());
    PlainRequest wanted{.address = request.peer,
                        .stream = rtsp::percent_decode(file),
                        .fields = request.fields,
                        .is_head = request.is_head,
                        .takes_chunks = request.takes_chunks};
    wanted.source = server_.catalogue().open(wanted.stream);
    if (!wanted.source) {
        return text_reply(404, "There is no such stream.");
    }
    return {.take_connection = [this, wanted = std::move(wanted)](HttpConnection connection) {
        server_.add_plain_player(std::move(connection), wanted);
    }};
}

// WHEP (draft-ietf-wish-whep)

HttpReply ListenRoutes::route_whep(std::string_view path, const HttpRequest& request) {
    if (request.method == "OPTIONS") {
        return {204, "", "", {{"Accept-Post", "application/sdp"}}};
    }
    if (settings_.token.empty() && is_cross_origin(request, settings_)) {
        return text_reply(403, "Another site's player needs a token: start the server with --token.");
    }
    const std::string_view name = take_until(path, '/');
    if (!path.empty()) {
        return change_whep(path, request);  // Only the session's own player knows this URL.
    }
    if (auto refusal = refusal_of(request)) {
        return std::move(*refusal);
    }
    return request.method == "POST" ? begin_whep(name, request) : refuse_method("POST, OPTIONS");
}

HttpReply ListenRoutes::begin_whep(std::string_view name, const HttpRequest& request) {
    if (!server_.webrtc_port()) {
        return text_reply(501, "This server has no WebRTC.");
    }
    if (!lower_case(field_of(request, "Content-Type")).starts_with("application/sdp")) {
        return text_reply(415, "This takes an offer, as application/sdp.");
    }
    const auto is_deleted = std::make_shared<std::atomic<bool>>();
    WhepRequest wanted{.address = request.peer,
                       .stream = rtsp::percent_decode(name),
                       .candidates = candidates_for(request, false),
                       .is_deleted = is_deleted};
    try {
        wanted.offer = webrtc::parse_offer(request.body);
    } catch (const Error& error) {
        return text_reply(400, error.what());
    }
    wanted.source = server_.catalogue().open(wanted.stream);
    if (!wanted.source || wanted.source->state() == StreamSource::State::failed) {
        return text_reply(404, "There is no such stream.");
    }
    const std::string id = secret_word();
    const std::string location = fmt::format("{}/whep/{}/{}", settings_.public_url ? settings_.public_url->prefix : "",
                                             rtsp::percent_encode(wanted.stream), id);
    auto answer = server_.add_whep_player(std::move(wanted));
    if (!answer) {
        return text_reply(503, "The server is full.");
    }
    std::erase_if(whep_sessions_, [](const auto& entry) { return entry.second.expired(); });
    whep_sessions_.emplace(id, is_deleted);
    return {201, "application/sdp", std::move(*answer), {{"Location", location}}};
}

/// A player's candidates are taken and not used, since its checks show where it is. ICE cannot be restarted.
HttpReply ListenRoutes::change_whep(std::string_view id, const HttpRequest& request) {
    const auto found = whep_sessions_.find(id);
    const auto is_deleted = found != whep_sessions_.end() ? found->second.lock() : nullptr;
    if (!is_deleted) {
        return text_reply(404, "There is no such session.");
    }
    if (request.method == "DELETE") {
        *is_deleted = true;
        whep_sessions_.erase(found);
        return text_reply(200, "The session has ended.");
    }
    if (request.method != "PATCH") {
        return refuse_method("PATCH, DELETE, OPTIONS");
    }
    const bool restarts = field_of(request, "If-Match") == "\"*\"";
    return restarts ? text_reply(422, "ICE cannot be restarted. Begin a new session.") : HttpReply{204};
}

}  // namespace ghostnote
