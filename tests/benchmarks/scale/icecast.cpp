#include "tests/benchmarks/scale/icecast.hpp"

#include <deque>
#include <thread>

#include <unistd.h>

#include "tests/benchmarks/scale/usage.hpp"
#include "tests/support/caller.hpp"

namespace ghostnote::benchmark {
namespace {

using namespace std::chrono_literals;

std::string icecast_configuration(std::uint16_t port, std::size_t listeners) {
    const bool root = ::geteuid() == 0;  // It will not run as root.
    return fmt::format(
        "<icecast><limits><clients>{}</clients><burst-size>0</burst-size></limits>"
        "<authentication><source-password>benchmark</source-password></authentication>"
        "<listen-socket><port>{}</port><bind-address>127.0.0.1</bind-address></listen-socket>"
        "<logging><accesslog>-</accesslog><errorlog>-</errorlog><loglevel>3</loglevel></logging>"
        "<paths><webroot>/usr/share/icecast2/web</webroot></paths><security>{}</security></icecast>",
        listeners + 10, port, root ? "<changeowner><user>nobody</user><group>nogroup</group></changeowner>" : "");
}

void await_line(const std::string& log, const std::string& text) {
    const auto end = std::chrono::steady_clock::now() + 15s;
    for (; testing::contents(log).find(text) == std::string::npos; std::this_thread::sleep_for(100ms)) {
        if (std::chrono::steady_clock::now() > end) {
            throw Error("Icecast has not said \"{}\"", text);
        }
    }
}

/// Icecast's queue of new connections holds only five, and the system would wait a second after each overflow.
std::deque<testing::Socket> join(std::uint16_t port, std::size_t listeners) {
    std::deque<testing::Socket> sockets;
    for (const auto end = std::chrono::steady_clock::now() + 150s; sockets.size() < listeners;) {
        const testing::Socket& socket = sockets.emplace_back(SOCK_STREAM);
        socket.set(SOL_SOCKET, SO_SNDTIMEO, timeval{.tv_usec = 4000});
        try {
            socket.connect({"127.0.0.1", port});
            socket.send("GET /radio HTTP/1.0\r\n\r\n");
        } catch (const Error&) {
            sockets.pop_back();
        }
        if (std::chrono::steady_clock::now() > end) {
            throw Error("Icecast has taken only {} listeners", sockets.size());
        }
    }
    return sockets;
}

/// Returns the bytes that came.
std::uint64_t read_for(const std::deque<testing::Socket>& sockets, std::chrono::seconds time) {
    std::uint64_t bytes = 0;
    for (const auto end = std::chrono::steady_clock::now() + time; std::chrono::steady_clock::now() < end;) {
        std::this_thread::sleep_for(100ms);
        for (const testing::Socket& socket : sockets) {
            bytes += socket.receive(MSG_DONTWAIT).size();
        }
    }
    return bytes;
}

/// Those who joined first have not read since, and sending their backlog is no part of the cost of streaming.
void catch_up(const std::deque<testing::Socket>& sockets) {
    constexpr std::uint64_t most_bytes_a_second = 128'000 / 8;  // The track, and its Ogg pages.
    for (int attempt = 0; read_for(sockets, 2s) > 2 * most_bytes_a_second * sockets.size(); ++attempt) {
        if (attempt == 30) {
            throw Error("Icecast's listeners have not caught up");
        }
    }
}

}  // namespace

IcecastUsage measure_icecast(const std::string& track, std::chrono::milliseconds page, std::size_t listeners,
                             std::chrono::seconds time) {
    const testing::ScratchFolder folder;
    const std::uint16_t port = testing::Socket(SOCK_STREAM).port();
    // It would stop if its log were a pipe that nobody empties.
    const std::string log = folder.write("log", "");
    const testing::Process server({"sh", "-c", R"(exec icecast2 -c "$0" >"$1" 2>&1)",
                                   folder.write("icecast.xml", icecast_configuration(port, listeners)), log});
    await_line(log, "server started");
    const std::string feed = fmt::format(
        R"(exec ffmpeg -nostdin -v error -re -stream_loop 4 -i "$0" -map_metadata -1 -c copy -page_duration {} )"
        "-flush_packets 1 -content_type audio/ogg -f ogg icecast://source:benchmark@127.0.0.1:{}/radio",
        1000 * page.count(), port);
    const testing::Process source({"sh", "-c", feed, track});
    await_line(log, "listener count on /radio now 0");

    const double idle_kilobytes = resident_kilobytes_of(server.id());
    const std::deque<testing::Socket> sockets = join(port, listeners);
    await_line(log, fmt::format("listener count on /radio now {}", listeners));
    catch_up(sockets);

    const double before = processor_seconds_of(server.id());
    const auto start = std::chrono::steady_clock::now();
    const auto bytes = static_cast<double>(read_for(sockets, time));
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const auto count = static_cast<double>(listeners);
    return {(processor_seconds_of(server.id()) - before) / seconds,
            (resident_kilobytes_of(server.id()) - idle_kilobytes) / count, 8 * bytes / seconds / count / 1000};
}

}  // namespace ghostnote::benchmark
