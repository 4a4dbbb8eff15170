#include "server/net/listener_socket.hpp"

namespace ghostnote {
namespace {

/// Left to itself, the system would hold megabytes for each listener that has stopped reading.
constexpr int send_buffer_bytes = 64 * 1024;

}  // namespace

ListenerSocket::ListenerSocket(IncomingConnection incoming, Admission::Ticket ticket,
                               std::chrono::milliseconds write_limit, Counters& counters)
    : write_limit_(write_limit),
      counters_(counters),
      ticket_(std::move(ticket)),
      socket_(std::move(incoming.socket)),
      tls_(std::move(incoming.tls)) {
    ErrorCode refused;
    socket_.set_option(asio::ip::tcp::no_delay(true), refused);
    socket_.set_option(asio::socket_base::send_buffer_size(send_buffer_bytes), refused);
    socket_.non_blocking(true, refused);
}

void ListenerSocket::write_last() {
    encrypt(true);
    ErrorCode lost;
    socket_.write_some(asio::buffer(output_), lost);
}

void ListenerSocket::shut_down() {
    ErrorCode gone;
    socket_.shutdown(asio::socket_base::shutdown_send, gone);
}

void ListenerSocket::close() {
    ErrorCode ignored;
    socket_.close(ignored);
    ticket_ = {};
}

/// Gives nothing if the listener has ended TLS, or has broken it.
std::optional<std::string_view> ListenerSocket::decrypt(std::string_view bytes, std::string& plain) {
    if (!tls_) {
        return bytes;
    }
    tls_->receive(bytes, plain);
    counters_.garbled += tls_->failure() ? 1 : 0;
    const bool has_ended = tls_->failure() || (tls_->is_closed() && plain.empty());
    return has_ended ? std::nullopt : std::optional<std::string_view>(plain);
}

void ListenerSocket::encrypt(bool is_last) {
    if (!tls_) {
        return;
    }
    tls_->send(output_);
    if (is_last) {
        tls_->close();
    }
    output_.clear();
    tls_->take_output(output_);
}

}  // namespace ghostnote
