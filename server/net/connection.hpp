#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/base/prefetch.hpp"
#include "common/loss/pattern.hpp"
#include "server/net/admission.hpp"
#include "server/net/arrival.hpp"
#include "server/net/outlet.hpp"
#include "server/net/settings.hpp"
#include "server/session/session.hpp"

namespace ghostnote {

/// One listener's RTSP connection, and the `Session` on it. It has no timer: its slot gives it a turn in every frame.
///
/// One write is in flight at a time, and while it is no request is answered and no interleaved packet is made. So a
/// peer that does not read is not read, and costs no more memory than one that does.
class Connection : public std::enable_shared_from_this<Connection> {
public:
    /// Without an outlet, the server has no room: it says so and closes.
    Connection(Arrival arrival, Admission::Ticket ticket, std::shared_ptr<Outlet> outlet, Session session,
               const ServerSettings& settings, Counters& counters);

    void start();

    /// Puts what is due into the outlet's batch, and looks at the time limits.
    void take_turn(Instant now);

    // With thousands of listeners, a turn would mostly wait for memory. These ask for it ahead, in this order.
    void prefetch_state() const {
        prefetch(this, reinterpret_cast<const char*>(&session_ + 1) - reinterpret_cast<const char*>(this));
    }
    void prefetch_packet() const {
        const ByteView packet = session_.next_payload();
        prefetch(packet.data(), packet.size());
    }

    /// Takes a datagram that the outlet has found to be this listener's, and puts any answer into the batch.
    void receive(Datagram datagram, std::uint16_t source_port, Instant now);

    /// Loses audio on purpose from now on. Null for no more of that.
    void set_loss(std::unique_ptr<LossPattern> pattern);

    /// Puts a BYE into the batch, or writes it if the connection will take it at once.
    void say_goodbye();
    void close();
    [[nodiscard]] bool is_open() const { return open_; }

    [[nodiscard]] std::optional<ListenerStatus> status() const;

private:
    /// Does all that can be done now, and arranges to be called again.
    void serve(Instant now);
    void take_requests(Instant now);
    void set_aside(rtsp::Request request, Instant now);
    void answer(const rtsp::Request& request, Instant now);
    void answer_waiting_parts(Instant now);
    void refuse(rtsp::Status status, Instant now);
    void read();
    void write(Instant now);
    void send_due_datagrams(Instant now);
    void update_route();
    void count_frames();
    void check_limits(Instant now);
    bool goes_on(ErrorCode error);

    // What every turn looks at comes first.
    bool open_ = true;
    bool losing_ = false;   ///< In this turn.
    bool waiting_ = false;  ///< Whether any request is.
    Instant next_check_ = Instant::min();
    std::unique_ptr<LossPattern> loss_;
    std::shared_ptr<Outlet> outlet_;
    asio::ip::udp::endpoint peer_;
    Session session_;

    const ServerSettings& settings_;
    Counters& counters_;
    Admission::Ticket ticket_;
    asio::ip::tcp::socket socket_;
    FrameIndex turns_with_loss_ = 0;
    Instant first_datagram_by_ = Instant::min();

    rtsp::Parser<rtsp::Request> parser_;
    std::optional<rtsp::Request> held_;         ///< It is not ready to be answered, and none after it is read.
    std::vector<rtsp::Request> waiting_parts_;  ///< These hold nothing up, and are answered out of order.
    std::string output_;                        ///< Not empty while a write is in flight.
    bool reading_ = false;
    Instant request_ends_ = never;
    Instant held_until_ = never;
    Instant write_ends_ = never;
    Instant closes_at_ = never;  ///< Set once its last answer is made.
    std::array<char, 2048> input_{};
};

}  // namespace ghostnote
