#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "client/session/rtsp_player.hpp"
#include "server/session/session.hpp"
#include "tests/support/virtual_card.hpp"

namespace ghostnote::testing {

/// A server's session and a client's player in virtual time, with a network between them that a test can upset.
class World {
public:
    static constexpr std::chrono::milliseconds one_way{15};

    /// With a card, the sound goes through a `Playout`. The seed picks the stream's origin.
    World(Track track, ClientSettings settings, const std::optional<CardSettings>& card = {}, std::uint64_t seed = 1);

    /// Runs for this long, or until the player has finished or failed.
    void run(Instant::duration time = std::chrono::minutes(10));

    /// As SIGTERM does.
    void stop_server();

    /// As SIGKILL does.
    void kill_server();
    void start_server(Track track);

    /// As a change of the client's address does: nothing more gets through, and neither end is told.
    void cut_connection();

    [[nodiscard]] Instant now() const { return now_; }

    bool udp_passes = true;
    std::uint16_t nat_shift = 0;  ///< What a NAT adds to the client's ports.
    double server_drift = 0;      ///< Set it before the first `run`.
    std::function<Instant::duration()> extra_udp_delay = [] { return Instant::duration(); };
    std::function<void(std::span<const float>)> listener;  ///< By default it appends to `sound`.

    std::optional<RtspPlayer> player;
    std::optional<Playout> playout;
    std::vector<float> sound;
    std::string news;
    std::string failure;
    std::vector<Instant> attempts;  ///< To connect.

private:
    void step_client();
    void step_server();
    void play();
    void speak();
    void connect();
    void serve(const std::string& bytes);
    void to_client(std::string bytes);

    /// Does this at the other end of the connection, if that is still the same.
    void after(Instant::duration delay, std::function<void()> action);

    [[nodiscard]] Instant server_time() const;
    [[nodiscard]] Instant server_deadline() const;

    Instant now_;
    std::multimap<Instant, std::function<void()>> in_flight_;
    int connection_ = 0;
    std::uint64_t seed_;

    std::optional<Catalogue> catalogue_;
    std::optional<Session> session_;
    rtsp::Parser<rtsp::Request> requests_;

    ClientSettings settings_;
    Control control_;
    std::optional<VirtualCard> card_;
    Instant next_frame_ = never;
};

}  // namespace ghostnote::testing
