#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/error.hpp"
#include "common/loss/model.hpp"
#include "server/net/settings.hpp"
#include "server/session/catalogue.hpp"
#include "server/session/statistics.hpp"

namespace ghostnote {

/// An RTSP server on real sockets. `run` takes the connections, and hands each to a slot of one of its workers.
/// It does the TLS handshakes itself, so that no worker has to.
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
