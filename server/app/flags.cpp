#include "server/app/flags.hpp"

#include <cstdlib>

#include <CLI/CLI.hpp>

#include "common/cli/choice.hpp"

namespace ghostnote {
namespace {

constexpr std::uint16_t default_http_port = 8080;
constexpr std::size_t max_token_bytes = 256;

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

void add_access_options(CLI::App& program, ServerFlags& flags) {
    const std::string group = "Access";
    ServerSettings& server = flags.server;
    add_text_option(
        program, "--listen", "HOST:PORT",
        fmt::format("Port 0 picks a free one; 0.0.0.0 lets other machines in (default {})", write(server.listen)),
        [&flags](std::string_view text) {
            flags.server.listen = address_in(text, flags.server.listen.port);
            flags.has_listen = true;
        })
        .group(group);
    CLI::Option& http =
        add_text_option(program, "--http", "HOST:PORT", "Serve a status page, /metrics and /healthz",
                        [&flags](std::string_view text) { flags.http = address_in(text, default_http_port); });
    http.group(group);
    program.add_flag("--loss-control", flags.loss_control, "Let the status page lose outgoing packets, for a demo")
        ->needs(&http)
        ->group(group);
    add_text_option(
        program, "--token", "SECRET",
        "Streams and pages need ?token=SECRET. GHOSTNOTE_TOKEN does the same, and other users cannot see it",
        [&server](std::string_view text) { server.token = checked_token("the token", text); })
        .group(group);
}

void add_cache_options(CLI::App& program, CacheSettings& cache) {
    const std::string group = "Cache";
    CLI::Option& folder =
        add_text_option(program, "--cache", "FOLDER", "Where analysis is kept (default ~/.cache/ghostnote)",
                        [&cache](std::string_view text) { cache.folder = text; });
    folder.group(group);
    add_number(program, "--cache-size", "MIB", {.least = 1, .most = 1e9, .whole = true},
               fmt::format("The most that it may hold (default {})", cache.max_bytes >> 20U),
               [&cache](double size) { cache.max_bytes = static_cast<std::uint64_t>(size) << 20U; })
        .group(group);
    program
        .add_flag_callback(
            "--no-cache", [&cache] { cache.folder.clear(); }, "Keep nothing on disk")
        ->excludes(&folder)
        ->group(group);
}

void add_limit_options(CLI::App& program, ServerFlags& flags) {
    const std::string group = "Scale";
    ServerSettings& server = flags.server;
    const NumberRange listeners{.least = 1, .most = 1e6, .whole = true};
    add_number(program, "--max-listeners", "N", listeners,
               fmt::format("RTSP connections in all (default {})", server.max_listeners),
               [&flags](double count) {
                   flags.server.max_listeners = static_cast<std::size_t>(count);
                   flags.has_max_listeners = true;
               })
        .group(group);
    add_number(program, "--max-per-address", "N", listeners,
               fmt::format("The same for one address, unless it is loopback (default {})", server.max_per_address),
               [&server](double count) { server.max_per_address = static_cast<std::size_t>(count); })
        .group(group);
    add_number(program, "--workers", "N", {.least = 1, .most = 256, .whole = true},
               "Threads that send (default: one on each core, up to 8)",
               [&server](double count) { server.workers = static_cast<unsigned>(count); })
        .group(group);
    add_number(program, "--udp-port", "PORT", {.least = 1024, .most = 65534, .whole = true},
               fmt::format("Send from here on, {} ports for each worker (default: any)", udp_ports_per_worker),
               [&server](double port) {
                   server.udp_port = static_cast<std::uint16_t>(port);
                   if (server.udp_port % 2 != 0) {
                       throw UsageError("--udp-port takes an even number, as RTP asks, not {}", port);
                   }
               })
        .group(group);
}

void add_proxy_options(CLI::App& program, ServerSettings& server) {
    const std::string group = "Scale";
    const auto trust = [&server](std::string_view text) {
        const auto network = parse_network(text);
        if (!network) {
            throw Error("\"{}\" is not an address, such as 10.0.0.5 or 10.0.0.0/24", text);
        }
        server.proxies.push_back(*network);
    };
    CLI::Option& proxy =
        add_text_option(program, "--proxy", "ADDRESS[/BITS]",
                        "A load balancer, whose connections begin with the PROXY protocol. It can be repeated", trust);
    repeatable(proxy).group(group);
    add_text_option(program, "--source", "ADDRESS", "This server's public address, if the proxy reaches it by another",
                    [&server](std::string_view text) {
                        if (text.find('/') != std::string::npos || !parse_network(text)) {
                            throw Error("\"{}\" is not an address in digits", text);
                        }
                        server.source = text;
                    })
        .needs(&proxy)
        ->group(group);
}

}  // namespace

void add_server_options(CLI::App& program, ServerFlags& flags, const std::function<void()>& work) {
    program.add_option("INPUT", flags.inputs, "Audio files, prepared tracks, folders or M3U lists")
        ->required()
        ->type_name("");
    program.add_flag("--radio", flags.radio, "Play them all as one shared stream, round and round, without gaps");
    add_access_options(program, flags);
    add_sending_options(program, flags.sending);
    add_cache_options(program, flags.cache);
    add_limit_options(program, flags);
    add_proxy_options(program, flags.server);
    program.callback([&token = flags.server.token, work] {
        if (const char* variable = std::getenv("GHOSTNOTE_TOKEN"); variable != nullptr && token.empty()) {
            token = checked_token("GHOSTNOTE_TOKEN", variable);
        }
        work();
    });
}

}  // namespace ghostnote
