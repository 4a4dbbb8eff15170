#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/error.hpp"
#include "common/loss/model.hpp"
#include "proto/webrtc/offer.hpp"
#include "server/net/http_connection.hpp"
#include "server/net/settings.hpp"
#include "server/session/catalogue.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

struct PlainRequest;

/// A stock WebRTC player's request for a stream.
struct WhepRequest {
    std::string address;  ///< The player's, in digits.
    std::string stream;
    std::shared_ptr<const StreamSource> source;
    webrtc::Offer offer;
    std::vector<rtsp::Authority> candidates;              ///< Where the player may find the server's WebRTC port.
    std::shared_ptr<const std::atomic<bool>> is_deleted;  ///< Any thread may set it, to end the session.
};

/// An RTSP server on real sockets. `run` takes the connections, and hands each to a slot of one of its workers.
/// It does the TLS and DTLS handshakes itself, so that no worker has to. Listeners that came by HTTP join the same
/// slots, under the same limits.
class Server {
public:
    /// Begins to listen. Throws an `Error` that names the address if it cannot.
    explicit Server(const ServerSettings& settings);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server();

    /// Each offers a stream, before `run`. Returns its URL, which ends in the stem, made unique and percent-coded.
    std::string add(std::string_view stem, Track track);
    std::string offer(std::string_view stem, Catalogue::Opener opener);

    [[nodiscard]] const Catalogue& catalogue() const;

    /// Where it listens, with the port that it got.
    [[nodiscard]] rtsp::Authority address() const;

    [[nodiscard]] bool speaks_tls() const;

    /// As the settings say, or as many as the process has descriptors for.
    [[nodiscard]] std::size_t max_listeners() const;

    /// Opens the UDP port for WebRTC, before `run`. Throws an `Error` that names the address if it cannot.
    void open_webrtc_port(const rtsp::Authority& address);

    /// Empty unless that is open.
    [[nodiscard]] std::optional<std::uint16_t> webrtc_port() const;

    /// From now on SIGINT and SIGTERM act as `stop`.
    void stop_on_signals();

    /// From now on SIGHUP makes `run` read the certificate again, if there is one. `notice` takes a line if that
    /// succeeds, and `warn` if it fails.
    void reload_on_hangup(Warn notice, Warn warn);

    /// Serves until `stop`.
    void run();

    // Any thread may call the rest.

    /// Says BYE to every listener and makes `run` return, even if that has yet to begin.
    void stop();

    /// Serves the listener's page over a WebSocket whose request is still to be answered. `accept` is the value for
    /// that answer, and `candidates` are as in a `WhepRequest`.
    void add_browser(HttpConnection connection, std::string accept, std::vector<rtsp::Authority> candidates);

    /// Serves a stream as plain Ogg Opus, to a request that is still to be answered.
    void add_plain_player(HttpConnection connection, PlainRequest request);

    /// Gives the SDP answer, or nothing if there is no room. The WebRTC port must be open.
    std::optional<std::string> add_whep_player(WhepRequest request);

    /// Loses outgoing audio on purpose from now on, or with no model stops that.
    void set_loss(const std::optional<LossModel>& model);

    /// Asks each worker. Empty if one does not answer within two seconds.
    [[nodiscard]] std::optional<ServerStatus> status() const;

private:
    class State;
    std::unique_ptr<State> state_;
};

/// Lets the process open as many descriptors as the system allows it.
void raise_descriptor_limit();

}  // namespace ghostnote
