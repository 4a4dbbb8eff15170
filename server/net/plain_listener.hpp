#pragma once

#include <chrono>
#include <memory>
#include <optional>

#include "server/net/listener.hpp"
#include "server/net/listener_socket.hpp"
#include "server/plain/plain_session.hpp"

namespace ghostnote {

/// Drives a `PlainSession` over its HTTP connection. It writes one batch in a turn at most, and none until the last
/// has been taken, so a slow reader costs only that batch.
class PlainListener : public Listener, public std::enable_shared_from_this<PlainListener> {
public:
    /// A player pauses a track by not reading, so it is given this long. A broadcast's listener has `write_limit`.
    static constexpr std::chrono::hours pause_limit{1};

    PlainListener(IncomingConnection incoming, Admission::Ticket ticket, PlainRequest request,
                  std::chrono::milliseconds write_limit, Counters& counters);

    void start() override;
    void take_turn(Instant now) override;
    void read_ahead(Instant now) override;
    void say_goodbye() override;
    void close() override;
    [[nodiscard]] std::optional<ListenerStatus> status() const override;

private:
    [[nodiscard]] bool can_send() const { return open_ && !socket_.is_writing() && !session_.has_ended(); }
    void send(Instant now);
    void await_close();

    PlainSession session_;
    Counters& counters_;
    ListenerSocket socket_;
    Instant closes_at_ = never;
};

}  // namespace ghostnote
