#include "server/app/serve.hpp"

#include <csignal>
#include <cstdlib>
#include <future>

#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"
#include "server/source/track_store.hpp"
#include "server/source/transmitter.hpp"
#include "server/status/site.hpp"

namespace ghostnote {
namespace {

using ShelfSource = std::function<CatalogueSummary(std::size_t)>;

/// It does not wait for the threads in the background: an analysis may have minutes to go, and nothing of it is needed.
[[noreturn]] void leave(int = 0) {
    remove_temporary_files();
    std::_Exit(EXIT_SUCCESS);
}

/// Not through the console, which would hold up every warning while nobody reads a long list of URLs.
void print_url(const std::string& url) try { OutputFile("-").write(url + '\n'); } catch (const Error&) {
    return;  // Whoever started the server has stopped reading, and that is no reason to stop the music.
}

void advise(const ServerFlags& flags, const Server& server) {
    if (!flags.has_listen) {
        print_message("only this machine can listen; to let others, add --listen 0.0.0.0:8554 and a --token");
    }
    if (const std::string& host = flags.server.listen.host; is_every_address(host)) {
        print_message(
            fmt::format("on other machines, put this one's name or address in each URL in place of {}", host));
    }
    if (!flags.server.token.empty()) {
        print_message("add ?token= and the token to each URL");
    }
    if (flags.has_max_listeners && server.max_listeners() < flags.server.max_listeners) {
        print_warning(
            fmt::format("there are descriptors for only {} listeners; raise ulimit -n", server.max_listeners()));
    }
}

/// Calls `announce` once everything answers, and serves until the server is stopped.
void run(const ServerFlags& flags, Server& server, const ShelfSource& shelf, const std::function<void()>& announce) {
    Site site({flags.http ? flags.http->host : "", flags.server.token, flags.loss_control}, server, shelf);
    std::optional<HttpServer> http;
    if (flags.http) {
        http.emplace(*flags.http, [&site](const HttpRequest& request) { return site.handle(request); });
        print_message(
            fmt::format("the status page is at http://{}/", write(rtsp::Authority{flags.http->host, http->port()})));
    }
    advise(flags, server);
    server.stop_on_signals();
    announce();
    server.run();
}

[[noreturn]] void serve_on_demand(const ServerFlags& flags, Server& server, Listing listing) {
    std::optional<ProgressBar> bar(std::in_place, "analysing");
    TrackStore jukebox(std::move(listing.tracks), flags.sending, flags.cache, print_warning, bar->progress());
    bar.reset();
    std::vector<std::string> urls;
    for (std::size_t index = 0; index < jukebox.tracks().size(); ++index) {
        urls.push_back(server.offer(jukebox.tracks()[index].name, [&jukebox, index] { return jukebox.open(index); }));
    }
    run(
        flags, server, [&jukebox](std::size_t most) { return jukebox.shelf(most); },
        [&] { jukebox.start([known = std::move(urls)](std::size_t index) { print_url(known[index]); }); });
    leave();
}

[[noreturn]] void serve_radio(const ServerFlags& flags, Server& server, Listing listing) {
    std::promise<void> failure;
    const Transmitter transmitter(std::move(listing), analysis_settings(flags.sending), print_warning,
                                  [&](const std::exception_ptr& error) {
                                      failure.set_exception(error);
                                      server.stop();
                                  });
    const std::string url = server.offer("radio", [radio = transmitter.programme()] { return radio; });
    run(
        flags, server,
        [](std::size_t) {
            return CatalogueSummary{.items = {{"radio", "Radio"}}, .playable = 1};
        },
        [&] { print_url(url); });
    if (auto failed = failure.get_future(); failed.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
        failed.get();
    }
    leave();
}

}  // namespace

void serve(const ServerFlags& flags) {
    // Until the server runs there is nobody to say goodbye to.
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, leave);
    }
    raise_descriptor_limit();
    Server server(flags.server);
    Listing listing = list_tracks(flags.inputs, print_warning);
    if (flags.radio) {
        serve_radio(flags, server, std::move(listing));
    }
    serve_on_demand(flags, server, std::move(listing));
}

}  // namespace ghostnote
