#include "server/net/plain_listener.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {

PlainListener::PlainListener(IncomingConnection incoming, Admission::Ticket ticket, PlainRequest request,
                             std::chrono::milliseconds write_limit, Counters& counters)
    : session_(std::move(request), ticket.admitted, std::chrono::steady_clock::now()),
      counters_(counters),
      socket_(std::move(incoming), std::move(ticket), session_.is_broadcast() ? write_limit : pause_limit, counters) {}

void PlainListener::start() {
    send(std::chrono::steady_clock::now());
}

/// A track is sent far ahead of its playing, so it can wait until the slot's other listeners have had what is due.
void PlainListener::take_turn(Instant now) {
    if (open_ && now >= std::min(closes_at_, socket_.write_deadline())) {
        counters_.slow += socket_.is_writing() ? 1 : 0;
        close();
    }
    if (open_) {
        // A player has nothing more to say, and reading only shows when it leaves.
        socket_.read([self = shared_from_this()](std::optional<std::string_view> bytes) {
            if (!bytes) {
                self->close();
            }
        });
    }
    if (session_.is_broadcast()) {
        send(now);
    } else {
        reads_ahead_ = can_send();
    }
}

void PlainListener::read_ahead(Instant now) {
    reads_ahead_ = false;
    send(now);
}

void PlainListener::send(Instant now) {
    if (!can_send()) {
        return;
    }
    session_.poll(now, socket_.output());
    if (socket_.output().empty() && !session_.has_ended()) {
        return;
    }
    socket_.write(session_.has_ended(), now, [self = shared_from_this()](bool is_written) {
        if (!is_written) {
            self->close();
        } else if (self->session_.has_ended()) {
            self->await_close();
        }
    });
}

/// The system soon gives up the unsent bytes of a closed socket, and a player may pause before it has read those.
void PlainListener::await_close() {
    constexpr std::chrono::seconds time_to_read_a_head{1};
    socket_.shut_down();
    const Instant now = std::chrono::steady_clock::now();
    closes_at_ = now + (session_.status(now) ? pause_limit : time_to_read_a_head);
}

/// HTTP has no goodbye but the end of the connection, and of its TLS.
void PlainListener::say_goodbye() {
    if (can_send()) {
        socket_.write_last();
    }
}

void PlainListener::close() {
    open_ = false;
    socket_.close();
}

std::optional<ListenerStatus> PlainListener::status() const {
    return open_ ? session_.status(std::chrono::steady_clock::now()) : std::nullopt;
}

}  // namespace ghostnote
