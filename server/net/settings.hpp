#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "proto/rtsp/url.hpp"
#include "server/net/subnet.hpp"

namespace ghostnote {

class ServerCertificate;

struct ServerSettings {
    rtsp::Authority listen{"127.0.0.1", 8554};  ///< Port 0 picks a free one.

    // Any more connections are told 503. Each takes one descriptor.
    std::size_t max_listeners = 10'000;
    std::size_t max_per_address = 256;

    std::string token;            ///< What every URL must carry, if anything.
    std::vector<Subnet> proxies;  ///< A connection from these must begin with a PROXY preamble, and no other may.
    std::string source;           ///< The address that proxied listeners are told, if not the one the proxy reached.

    std::shared_ptr<ServerCertificate> certificate;  ///< With one, the server speaks only TLS and SRTP.

    unsigned workers = 0;        ///< The threads that send. 0 for one on each core, up to 8.
    std::uint16_t udp_port = 0;  ///< The first of `udp_ports_per_worker` for each worker. With 0 the system picks.

    std::chrono::milliseconds request_limit{10'000};  ///< As in `SessionSettings`, and for a handshake.
    std::chrono::milliseconds write_limit{30'000};    ///< For a listener to take what is written to its connection.
};

/// Each worker serves this many slots in the time of a frame.
inline constexpr unsigned slots_per_worker = 10;
inline constexpr unsigned udp_ports_per_worker = 2 * slots_per_worker;

}  // namespace ghostnote
