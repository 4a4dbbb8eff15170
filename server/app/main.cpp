#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include <unistd.h>

#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"
#include "server/app/broadcast.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "server/certificate/certificate.hpp"
#include "server/net/settings.hpp"
#include "server/source/cache.hpp"
#include "server/source/track_store.hpp"
#include "server/status/invitation.hpp"
#include "server/status/listen_routes.hpp"
#include "server/status/qr_code.hpp"
#include "server/status/routes.hpp"

namespace ghostnote {
namespace {

constexpr std::uint16_t default_http_port = 8080;
constexpr std::size_t max_token_bytes = 256;

struct ServerFlags {
    std::vector<std::string> inputs;
    BroadcastFlags broadcast;
    std::string admin_token;
    std::optional<std::string> tls_chain;
    std::optional<std::string> tls_key;
    SendingFlags sending;
    CacheSettings cache{default_cache_folder()};
    ServerSettings server;
    std::optional<rtsp::Authority> http;
    std::optional<PublicUrl> public_url;
    std::optional<std::uint16_t> webrtc_port;
    bool loss_control = false;

    // Whether the user gave these.
    bool has_listen = false;
    bool has_max_listeners = false;
};

rtsp::Authority address_in(std::string_view text, std::uint16_t default_port) {
    const auto address = rtsp::parse_authority(text, default_port);
    if (!address) {
        throw Error("\"{0}\" is not HOST:PORT, such as 0.0.0.0:{1} or [::1]:{1}", text, default_port);
    }
    return *address;
}

/// An empty one is most likely a variable that was not set, and must not leave the server open.
std::string checked_token(std::string_view source, std::string_view token) {
    if (token.empty() || token.size() > max_token_bytes) {
        throw UsageError("{} must have 1 to {} bytes", source, max_token_bytes);
    }
    return std::string(token);
}

/// Does not wait for the threads in the background: an analysis may have minutes to go, and nothing of it is needed.
[[noreturn]] void exit_now(int = 0) {
    remove_temporary_files();
    std::_Exit(EXIT_SUCCESS);
}

/// Not through the console, which would hold up every warning while nobody reads a long list of URLs.
void print_url(const std::string& url) try { OutputFile("-").write(url + '\n'); } catch (const Error&) {
    return;  // Whoever started the server has stopped reading, and that is no reason to stop the music.
}

void advise(const ServerFlags& flags, const Server& server) {
    if (!flags.has_listen) {
        print_message(
            fmt::format("only this machine can listen{}; to let others, add --listen 0.0.0.0:8554 and a --token",
                        flags.http ? " by RTSP" : ""));
    }
    if (const std::string& host = flags.server.listen.host; is_every_address(host)) {
        print_message(
            fmt::format("on other machines, put this one's name or address in each URL in place of {}", host));
    }
    if (!flags.server.token.empty()) {
        print_message("add ?token= and the token to each URL");
    }
    if (flags.http && !flags.admin_token.empty()) {
        print_message("the status page needs ?token= and the admin token");
    }
    if (flags.broadcast.has_tls) {
        print_message("each URL must have a name or an address that is in the certificate");
    }
    if (flags.has_max_listeners && server.max_listeners() < flags.server.max_listeners) {
        print_warning(
            fmt::format("there are descriptors for only {} listeners; raise ulimit -n", server.max_listeners()));
    }
}

/// 0.0.0.0 is no address to open, so a server on every address is named as this machine sees it.
void print_status_address(const HttpSettings& settings, const rtsp::Authority& bound) {
    const std::string host = is_every_address(bound.host) ? "127.0.0.1" : settings.host;
    print_message(fmt::format("the status page is at {}://{}/", settings.tls ? "https" : "http",
                              write(rtsp::Authority{host, bound.port})));
}

/// Only a terminal is shown the token and the code, since anything else may be a log.
void print_invitation(const Invitation& invitation) {
    const bool is_terminal = ::isatty(STDERR_FILENO) != 0;
    print_message(fmt::format("to listen in a browser, open {}", is_terminal ? invitation.url : invitation.shown_url));
    if (!invitation.obstacle.empty()) {
        print_message(invitation.obstacle);
    } else if (is_terminal) {
        std::fputs(draw_for_terminal(make_qr_code(invitation.url)).c_str(), stderr);
    }
}

/// By default it has the number of the HTTP port, so that one rule of a firewall or a router lets both through.
void open_webrtc_port(const ServerFlags& flags, Server& server) {
    try {
        server.open_webrtc_port({flags.http->host, flags.webrtc_port.value_or(flags.http->port)});
    } catch (const Error& error) {
        if (flags.webrtc_port) {
            throw;
        }
        print_warning(fmt::format("{}; browsers will get their audio by TCP", error.what()));
    }
}

/// Calls `announce` once everything answers, and serves until the server is stopped.
void run(const ServerFlags& flags, Server& server, const CatalogueSummariser& summarise,
         const std::function<void()>& announce, RunningBroadcast* broadcast = nullptr) {
    const HttpSettings settings{.host = flags.http ? flags.http->host : "",
                                .tls = server.speaks_tls(),
                                .public_url = flags.public_url,
                                .token = flags.server.token,
                                .admin_token = flags.admin_token,
                                .loss_control = flags.loss_control};
    StatusRoutes routes(settings, server, summarise);
    ListenRoutes listen_routes(settings, server, summarise);
    std::optional<HttpServer> http;
    if (flags.http) {
        const auto handle = [&routes, &listen_routes, broadcast](const HttpRequest& request) {
            auto reply = broadcast != nullptr ? broadcast->answer(request) : std::nullopt;
            reply = reply ? reply : listen_routes.handle(request);
            return reply ? std::move(*reply) : routes.handle(request);
        };
        if (tls::is_built()) {
            open_webrtc_port(flags, server);
        }
        http.emplace(*flags.http, handle, HttpServer::default_limit, flags.server.certificate);
        print_status_address(settings, http->address());
    }
    advise(flags, server);
    if (http) {
        print_invitation(
            make_invitation(settings, {http->address(), std::nullopt, interface_addresses()}, summarise(1)));
    }
    server.stop_on_signals();
    announce();
    server.run();
}

[[noreturn]] void serve_on_demand(const ServerFlags& flags, Server& server, Listing listing) {
    std::optional<ProgressBar> bar(std::in_place, "analysing");
    TrackStore store(std::move(listing.tracks), flags.sending, flags.cache, print_warning, bar->progress());
    bar.reset();
    std::vector<std::string> urls;
    urls.reserve(store.tracks().size());
    for (std::size_t index = 0; index < store.tracks().size(); ++index) {
        urls.push_back(server.offer(store.tracks()[index].name, [&store, index] { return store.open(index); }));
    }
    run(
        flags, server, [&store](std::size_t most) { return store.summary(most); },
        [&] { store.start([known = std::move(urls)](std::size_t index) { print_url(known[index]); }); });
    exit_now();
}

[[noreturn]] void serve_broadcast(const ServerFlags& flags, Server& server) {
    std::mutex mutex;
    std::exception_ptr failure;
    RunningBroadcast broadcast(flags.broadcast, flags.inputs, flags.sending, flags.admin_token,
                               [&](const std::exception_ptr& error) {
                                   const std::scoped_lock lock(mutex);
                                   failure = failure ? failure : error;
                                   server.stop();
                               });
    const std::string url = server.offer(broadcast.name(), [source = broadcast.source()] { return source; });
    run(
        flags, server, [&broadcast](std::size_t) { return broadcast.summary(); }, [&] { print_url(url); }, &broadcast);
    broadcast.stop();
    if (const std::scoped_lock lock(mutex); failure) {
        std::rethrow_exception(failure);
    }
    exit_now();
}

void take_from_environment(const char* name, std::string& token) {
    if (const char* variable = std::getenv(name); variable != nullptr && token.empty()) {
        token = checked_token(name, variable);
    }
}

/// Serves until SIGINT or SIGTERM, and then ends the process. Throws `Error` if it cannot start.
void serve(const ServerFlags& given) {
    ServerFlags flags = given;
    check_broadcast_flags(flags.broadcast, !flags.inputs.empty(), flags.http.has_value());
    take_from_environment("GHOSTNOTE_TOKEN", flags.server.token);
    take_from_environment("GHOSTNOTE_ADMIN_TOKEN", flags.admin_token);
    if (!flags.admin_token.empty() && flags.admin_token == flags.server.token) {
        throw UsageError("the admin token must differ from the listeners' token");
    }
    if (flags.tls_chain && flags.tls_key) {
        flags.server.certificate =
            std::make_shared<ServerCertificate>(CertificateFiles{*flags.tls_chain, *flags.tls_key});
        flags.broadcast.has_tls = true;
    }
    // Until the server runs it has no listeners to send a BYE to, so a signal can end it at once.
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, exit_now);
    }
    raise_descriptor_limit();
    Server server(flags.server);
    server.reload_on_hangup(print_message, print_warning);
    if (flags.broadcast.radio || flags.broadcast.live) {
        serve_broadcast(flags, server);
    }
    serve_on_demand(flags, server, list_tracks(flags.inputs, print_warning));
}

void add_access_flags(Command access, ServerFlags& flags) {
    access.add_text(
        "--listen", "HOST:PORT",
        fmt::format("Port 0 picks a free one; 0.0.0.0 lets other machines in (default {})", write(flags.server.listen)),
        [&flags](std::string_view text) {
            flags.server.listen = address_in(text, flags.server.listen.port);
            flags.has_listen = true;
        });
    const Flag http = access.add_text(
        "--http", "HOST:PORT", "Serve the listener's page, plain streams, WebRTC, a status page and /metrics",
        [&flags](std::string_view text) { flags.http = address_in(text, default_http_port); });
    access
        .add_text("--public-url", "URL", "Where listeners reach --http, if that is by a name, a router or a proxy",
                  [&flags](std::string_view text) { flags.public_url = parse_public_url(text); })
        .needs(http);
    access
        .add_number("--webrtc-port", "PORT", {.least = 0, .most = 65535, .whole = true},
                    "The UDP port for browsers (default: the number of --http's)",
                    [&flags](double port) { flags.webrtc_port = static_cast<std::uint16_t>(port); })
        .needs(http);
    access.add_switch("--loss-control", "Let the status page lose outgoing packets, for a demo", flags.loss_control)
        .needs(http);
    access.add_text(
        "--token", "SECRET",
        "Streams and pages need ?token=SECRET. GHOSTNOTE_TOKEN does the same, and other users cannot see it",
        [&flags](std::string_view text) { flags.server.token = checked_token("the token", text); });
    access.add_text(
        "--admin-token", "SECRET",
        "The status page, the metrics, the controls and remote source clients need this, and --token then opens "
        "only the music. GHOSTNOTE_ADMIN_TOKEN does the same",
        [&flags](std::string_view text) { flags.admin_token = checked_token("the admin token", text); });
    Flag chain = access.add_text("--tls-cert", "FILE",
                                 "Speak rtsps:// and HTTPS with this PEM certificate or chain. SIGHUP reads it again",
                                 flags.tls_chain);
    Flag key = access.add_text("--tls-key", "FILE", "The certificate's private key", flags.tls_key);
    chain.needs(key);
    key.needs(chain);
}

void add_cache_flags(Command command, CacheSettings& cache) {
    const Flag folder =
        command.add_text("--cache", "FOLDER", "Where analysis is kept (default ~/.cache/ghostnote)", cache.folder);
    command.add_number("--cache-size", "MIB", {.least = 1, .most = 1e9, .whole = true},
                       fmt::format("The most that it may hold (default {})", cache.max_bytes >> 20U),
                       [&cache](double size) { cache.max_bytes = static_cast<std::uint64_t>(size) << 20U; });
    command.add_switch("--no-cache", "Keep nothing on disk", [&cache] { cache.folder.clear(); }).excludes(folder);
}

void add_limit_flags(Command command, ServerFlags& flags) {
    ServerSettings& server = flags.server;
    const NumberRange listeners{.least = 1, .most = 1e6, .whole = true};
    command.add_number("--max-listeners", "N", listeners,
                       fmt::format("Listeners' connections in all (default {})", server.max_listeners),
                       [&flags](double count) {
                           flags.server.max_listeners = static_cast<std::size_t>(count);
                           flags.has_max_listeners = true;
                       });
    command.add_number(
        "--max-per-address", "N", listeners,
        fmt::format("The same for one address, unless it is loopback (default {})", server.max_per_address),
        server.max_per_address);
    command.add_number("--workers", "N", {.least = 1, .most = 256, .whole = true},
                       "Threads that send (default: one on each core, up to 8)", server.workers);
    command.add_number("--udp-port", "PORT", {.least = 1024, .most = 65534, .whole = true},
                       fmt::format("Send from here on, {} ports for each worker (default: any)", udp_ports_per_worker),
                       [&server](double port) {
                           server.udp_port = static_cast<std::uint16_t>(port);
                           if (server.udp_port % 2 != 0) {
                               throw UsageError("--udp-port takes an even number, as RTP asks, not {}", port);
                           }
                       });
}

void add_proxy_flags(Command command, ServerSettings& server) {
    const auto trust = [&server](std::string_view text) {
        const auto network = parse_subnet(text);
        if (!network) {
            throw Error("\"{}\" is not an address, such as 10.0.0.5 or 10.0.0.0/24", text);
        }
        server.proxies.push_back(*network);
    };
    const auto take_source = [&server](std::string_view text) {
        if (text.find('/') != std::string::npos || !parse_subnet(text)) {
            throw Error("\"{}\" is not an address in digits", text);
        }
        server.source = text;
    };
    Flag proxy =
        command.add_text("--proxy", "ADDRESS[/BITS]",
                         "A load balancer, whose connections begin with the PROXY protocol. It can be repeated", trust);
    proxy.repeatable();
    command
        .add_text("--source", "ADDRESS", "This server's public address, if the proxy reaches it by another",
                  take_source)
        .needs(proxy);
}

void define(Command program) {
    ServerFlags& flags = program.set_work(serve);
    program.add_optional_arguments("INPUT", "Audio files, prepared tracks, folders or M3U lists", flags.inputs);
    add_broadcast_flags(program, flags.broadcast);
    add_access_flags(program.group("Access"), flags);
    add_sending_flags(program, flags.sending);
    add_cache_flags(program.group("Cache"), flags.cache);
    add_limit_flags(program.group("Scale"), flags);
    add_proxy_flags(program.group("Scale"), flags.server);
}

}  // namespace
}  // namespace ghostnote

int main(int argc, char** argv) {
    return ghostnote::run_program(
        argc, argv,
        {.name = "ghostnote-server",
         .summary = "Streams music over RTSP, with the data that repairs lost packets. Prints a URL for each stream.",
         .example = "ghostnote-server ~/Music\n"
                    "ghostnote-server party.m3u --radio --http 127.0.0.1:8080 --loss-control\n"
                    "ffmpeg -re -i song.flac -f wav - | ghostnote-server --live -\n"
                    "ghostnote-server album/*.flac --listen 0.0.0.0:8554 --token SECRET --bitrate 128"},
        ghostnote::define);
}
