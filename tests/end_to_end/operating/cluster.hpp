#pragma once

#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {

/// The real HAProxy with the configuration that is shipped, and two servers.
class Cluster {
public:
    Cluster(const ScratchFolder& folder, const std::vector<std::string>& flags)
        : servers{RunningServer(flags, "127.0.0.2"), RunningServer(flags, "127.0.0.3")} {
        const rtsp::Authority front{"127.0.0.1", Socket(SOCK_STREAM).port()};
        std::string configuration = contents(source_file("deploy/haproxy.cfg"));
        const auto replace = [&](const std::string& example, const rtsp::Authority& real) {
            configuration.replace(configuration.find(example), example.size(), rtsp::write(real));  // Or it throws.
        };
        replace("0.0.0.0:8554", front);
        replace("192.0.2.11:8554", authority_in(servers[0].url));
        replace("192.0.2.12:8554", authority_in(servers[1].url));
        haproxy.emplace(
            std::vector<std::string>{"haproxy", "-db", "-n", "100", "-f", folder.write("haproxy.cfg", configuration)});
        const rtsp::Url direct = rtsp::parse_url(servers[0].url).value_or(rtsp::Url());
        url = rtsp::write(rtsp::Url{front, direct.path, direct.tls});
        eventually([&] { return error_from([&] { RtspCaller{url}; }) == "no error"; });
    }

    /// Waits until a server has sent some of a stream by UDP, and kills it.
    RunningServer& kill_the_busy_server() {
        const auto is_busy = [](const RunningServer& server) {
            return server.metric("frames_total{method=\"received\"}") > 0;
        };
        eventually([&] { return std::ranges::any_of(servers, is_busy); });
        const bool first = is_busy(servers[0]);
        servers[first ? 0 : 1].process.signal(SIGKILL);
        return servers[first ? 1 : 0];
    }

    std::array<RunningServer, 2> servers;
    std::string url;
    std::optional<Process> haproxy;
};

}  // namespace ghostnote::testing
