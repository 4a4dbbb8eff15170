#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include <boost/asio/steady_timer.hpp>

#include "common/base/random.hpp"
#include "server/net/connection.hpp"
#include "server/net/settings.hpp"

namespace ghostnote {

/// The listeners whose packets are due at the same moment of each frame. They share one timer and one pair of ports,
/// so their packets leave in a few system calls. Only its worker's thread may call, but for `load`, `expect`
/// and the two that give a reference.
class Slot {
public:
    /// Its turns come a whole number of frames from `phase`. With `udp_port` 0 the system picks its ports.
    Slot(asio::io_context& context, Instant phase, std::uint16_t udp_port, const ServerSettings& settings,
         const Catalogue& catalogue, LowerRates& lower_rates);

    [[nodiscard]] asio::io_context& context() { return context_; }
    [[nodiscard]] Counters& counters() { return counters_; }

    /// Its listeners, and those that it is to `expect`.
    [[nodiscard]] std::size_t load() const { return load_; }
    void expect() { ++load_; }

    /// Adds a listener that it has been told to expect.
    void add(std::shared_ptr<Listener> listener);

    /// The same for one that speaks RTSP, inside a WebSocket if it is a `browser`. The socket belongs to the slot's
    /// context.
    void add(IncomingConnection incoming, Admission::Ticket ticket,
             std::unique_ptr<BrowserTransport> browser = nullptr);

    /// Each listener loses other packets.
    void set_loss(const std::optional<LossModel>& model);

    [[nodiscard]] ServerStatus status() const;

    /// Says BYE to every listener.
    void stop();

private:
    void await_turn(Instant after);
    void take_turn();
    void read_ahead(Instant now);
    void flush();
    void count_lateness(std::uint64_t datagrams, Instant::duration lateness);
    std::shared_ptr<UdpPortPair> ports_on(const asio::ip::address& local);
    std::unique_ptr<LossPattern> make_loss();
    SessionSettings session_settings(const IncomingConnection& incoming, std::optional<rtsp::PortPair> ports);

    asio::io_context& context_;
    Instant phase_;
    std::uint16_t udp_port_;
    const ServerSettings& settings_;
    const Catalogue& catalogue_;
    LowerRates& lower_rates_;

    asio::steady_timer timer_{context_};
    std::atomic<std::size_t> load_ = 0;
    std::vector<std::shared_ptr<Listener>> listeners_;
    std::size_t next_reader_ = 0;  ///< The listener that is first to read ahead in the next turn.
    std::map<asio::ip::address, std::shared_ptr<UdpPortPair>>
        port_pairs_;  ///< By the address that listeners connected to.
    std::optional<LossModel> loss_;
    Random loss_seeds_{static_cast<std::uint64_t>(phase_.time_since_epoch().count())};
    Counters counters_;
};

}  // namespace ghostnote
