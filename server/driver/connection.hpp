#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "common/net/sockets.hpp"
#include "server/session/session.hpp"

namespace ghostnote {

/// One listener's sockets, and the timer that paces its `Session`.
///
/// One write is in flight at a time, and while it is no request is answered and no interleaved packet is made. So a
/// peer that does not read is not read, and costs no more memory than one that does.
class Connection : public std::enable_shared_from_this<Connection> {
public:
    /// `media` is empty if the server is full.
    Connection(asio::ip::tcp::socket socket, asio::ip::address peer, std::optional<SocketPair> media, Session session);

    void start();

    /// Says BYE, and closes.
    void stop();

    [[nodiscard]] bool is_open() const { return socket_.is_open(); }
    [[nodiscard]] bool is_listener() const { return media_.has_value(); }

private:
    /// Does all that can be done now, and arranges to be called again.
    void serve();
    void answer_or_read();
    void read();
    void write();
    void await_datagrams(Channel channel);
    void take_datagrams(Channel channel);
    void send_due_datagrams();
    void set_timer();
    bool goes_on(ErrorCode error);
    void close();

    asio::ip::tcp::socket socket_;
    asio::ip::address peer_;
    std::optional<SocketPair> media_;
    Session session_;
    asio::steady_timer timer_{socket_.get_executor()};

    rtsp::Parser<rtsp::Request> parser_;
    std::array<char, 4096> input_{};
    std::string output_;  ///< Not empty while a write is in flight.
    bool reading_ = false;
    bool garbled_ = false;  ///< It closes once it has said so.
};

}  // namespace ghostnote
