#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/session/rtsp_client.hpp"
#include "common/base/random.hpp"
#include "common/loss/pattern.hpp"
#include "server/session/server_session.hpp"
#include "server/source/lower_rates.hpp"
#include "tools/lab/simulate/link.hpp"

namespace ghostnote {

inline constexpr std::chrono::milliseconds max_simulated_delay{10'000};

/// A datagram as it reaches or leaves the client.
struct TappedDatagram {
    Instant::duration time;  ///< Since the server began to send.
    bool from_client = false;
    ByteView bytes;
};

/// All that can go wrong on a `VirtualNetwork`. Only `round_trip` and `link` touch the RTSP connection.
struct NetworkSettings {
    std::chrono::milliseconds round_trip{30};

    /// Entry k covers audio packet k, and every other datagram that the server sends before packet k + 1. With a
    /// reserve, it covers all that the server sends in the k-th 20 ms since it began.
    LossPattern loss;

    /// Entry k covers all that the client sends in the k-th 20 ms since the server began to send.
    LossPattern uplink_loss;

    /// Each datagram, either way, takes longer by an even chance of 0 to this much, so they can overtake each other.
    std::chrono::milliseconds jitter{0};
    std::uint64_t jitter_seed = default_loss_seed;

    /// How much longer still a datagram takes that the server sends this long after it began: for stalls and steps.
    std::function<Instant::duration(Instant::duration)> extra_delay;

    bool firewall = false;        ///< No datagram passes, and the client is told of none.
    std::uint16_t nat_shift = 0;  ///< What a NAT adds to the client's ports.
    std::string server_source;    ///< The address that the server names for its UDP, as if it were behind a proxy.
    double server_drift = 0;      ///< The server's clock gains this share. It must not change while a server runs.
    std::uint64_t origin_seed = 1;

    /// The server takes each new connection to be inside TLS, and so speaks SRTP. The connection's bytes stay plain
    /// text.
    bool tls = false;

    std::function<void(const TappedDatagram&)> tap;

    /// A cap on all that goes to the client. Datagrams reach it after `loss`, and before the other delays.
    std::optional<LinkSettings> link;
};

/// A real `ServerSession`, and the network between it and one client, in virtual time. The client's driver has it do
/// each `NetworkTask`, and takes from it what has arrived.
///
/// Loss and delay are there to be heard, so they must not look like a dead server, which the client would wait for or
/// reconnect to. As with `--loss` on a real client, the client is therefore told of each datagram that is withheld.
class VirtualNetwork {
public:
    static constexpr std::string_view url = "rtsp://server:8554/song";
    static constexpr rtsp::PortPair client_ports{5000, 5001};
    static constexpr rtsp::PortPair server_ports{6000, 6001};

    /// Something that has reached the client. Each kind is named for the call of `ClientSession` that takes it.
    struct Arrival {
        enum class Kind : std::uint8_t { connected, disconnected, bytes, datagram, withheld };

        Kind kind = Kind::connected;
        Bytes bytes;  ///< For `disconnected`, the text of the cause.
    };

    /// The server offers `source` at `url`.
    VirtualNetwork(std::shared_ptr<const StreamSource> source, NetworkSettings settings);
    VirtualNetwork(const VirtualNetwork&) = delete;
    VirtualNetwork& operator=(const VirtualNetwork&) = delete;

    void perform(const NetworkTask& task, Instant now);

    /// Runs the server up to `now`, and gives the next thing that has reached the client by then.
    std::optional<Arrival> receive(Instant now);

    /// When `receive` next has work.
    [[nodiscard]] Instant deadline() const;

    /// They may be changed as it runs.
    NetworkSettings& settings() { return settings_; }

    /// As SIGTERM does: the server says BYE, and is gone.
    void stop_server(Instant now);

    /// As SIGKILL does: the connection closes, and new ones are refused.
    void kill_server(Instant now);
    void start_server(std::shared_ptr<const StreamSource> source);

    /// As a change of the client's address does: nothing more gets through, and the client is not told.
    void cut_connection();

    [[nodiscard]] const LinkCounts& link_counts() const { return link_.counts(); }
    [[nodiscard]] const LowerRates& lower_rates() const { return lower_rates_; }

    /// What the server knows of the client.
    [[nodiscard]] std::optional<ListenerStatus> listener() const;

    /// When the client has tried to connect.
    [[nodiscard]] const std::vector<Instant>& attempts() const { return attempts_; }

private:
    /// Something on its way to the server.
    struct Upstream {
        NetworkTask::Kind kind;
        Bytes bytes;
        Channel channel = Channel::rtp;
        std::uint16_t source_port = 0;
    };

    void send_upstream(const NetworkTask& task, Instant now);
    void step_server(Instant now);
    void accept(Instant now);
    void poll_server(Instant now);
    void send_downstream(Bytes datagram, Channel channel, Instant now);
    void send_segments(Instant now);
    void close_by_server(Instant now);

    Instant::duration draw_jitter();
    [[nodiscard]] Instant::duration one_way() const { return Instant::duration(settings_.round_trip) / 2; }
    [[nodiscard]] Instant server_time(Instant now) const;
    [[nodiscard]] Instant server_deadline() const;

    NetworkSettings settings_;
    Random jitter_random_;
    std::multimap<Instant, Upstream> upstream_;
    std::multimap<Instant, Arrival> downstream_;
    std::vector<Instant> attempts_;

    Link link_;
    std::string unsent_;  ///< The connection's bytes that have yet to get onto the link.
    Instant next_segment_ = never;
    int segment_tries_ = 0;
    Instant connection_arrival_ = Instant::min();  ///< That of the last bytes that did.

    std::optional<Catalogue> catalogue_;  ///< Set while the server runs.
    Counters counters_;
    LowerRates lower_rates_;
    std::unique_ptr<ServerSession> session_;
    Instant polled_;
    std::optional<Instant> began_;  ///< When the server first answered PLAY.
    FrameIndex first_entry_ = 0;    ///< The frame that entry 0 of the loss stands for.
};

}  // namespace ghostnote
