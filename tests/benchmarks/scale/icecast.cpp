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

}  // namespace

IcecastUsage measure_icecast(const std::string& track, std::chrono::milliseconds page, std::size_t listeners,
                             std::chrono::seconds time) {
    const testing::ScratchFolder folder;
    const std::uint16_t port = testing::Socket(SOCK_STREAM).port();
    testing::Process server({"icecast2", "-c", folder.write("icecast.xml", icecast_configuration(port, listeners))});
    server.await_message("server started");
    const testing::Process source({"ffmpeg",
                                   "-nostdin",
                                   "-v",
                                   "error",
                                   "-re",
                                   "-i",
                                   track,
                                   "-map_metadata",
                                   "-1",
                                   "-c",
                                   "copy",
                                   "-page_duration",
                                   std::to_string(1000 * page.count()),
                                   "-flush_packets",
                                   "1",
                                   "-content_type",
                                   "audio/ogg",
                                   "-f",
                                   "ogg",
                                   fmt::format("icecast://source:benchmark@127.0.0.1:{}/radio", port)});
    server.await_message("listener count on /radio now 0");

    const double idle_kilobytes = resident_kilobytes_of(server.id());
    std::deque<testing::Socket> sockets;
    for (std::size_t i = 0; i < listeners; ++i) {
        sockets.emplace_back(SOCK_STREAM).connect({"127.0.0.1", port});
        sockets.back().send("GET /radio HTTP/1.0\r\n\r\n");
        std::this_thread::sleep_for(1ms);  // Its queue of new connections holds only five.
    }
    server.await_message(fmt::format("listener count on /radio now {}", listeners));
    read_for(sockets, 2s);

    const double before = processor_seconds_of(server.id());
    const auto start = std::chrono::steady_clock::now();
    const auto bytes = static_cast<double>(read_for(sockets, time));
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const auto count = static_cast<double>(listeners);
    return {(processor_seconds_of(server.id()) - before) / seconds,
            (resident_kilobytes_of(server.id()) - idle_kilobytes) / count, 8 * bytes / seconds / count / 1000};
}

}  // namespace ghostnote::benchmark
