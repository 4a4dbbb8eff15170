#include "server/net/handshake.hpp"

#include <array>
#include <memory>
#include <utility>

#include <boost/asio/write.hpp>

#include "common/base/error.hpp"
#include "proto/rtsp/message.hpp"

namespace ghostnote {
namespace {

/// Only its pending read or write keeps it, and the connection, alive.
class Handshake : public std::enable_shared_from_this<Handshake> {
public:
    Handshake(IncomingConnection incoming, HandshakeCalls calls)
        : incoming_(std::move(incoming)), calls_(std::move(calls)) {}

    void start(std::chrono::milliseconds limit) {
        ErrorCode refused;
        incoming_.socket.set_option(asio::ip::tcp::no_delay(true), refused);
        timer_.expires_after(limit);
        timer_.async_wait([weak = weak_from_this()](ErrorCode error) {
            if (const auto self = weak.lock(); self && !error) {
                self->report(HandshakeFailure::slow);
                self->incoming_.socket.close(error);
            }
        });
        const std::string early = std::exchange(incoming_.first_bytes, {});
        early.empty() ? read() : take(early);
    }

private:
    void read() {
        incoming_.socket.async_read_some(asio::buffer(input_),
                                         [self = shared_from_this()](ErrorCode error, std::size_t size) {
                                             if (!error) {
                                                 self->take({self->input_.data(), size});
                                             } else if (self->received_ > 0) {
                                                 self->report(HandshakeFailure::broken);
                                             }
                                         });
    }

    /// A request begins with a capital letter, and a TLS record never does.
    void take(std::string_view bytes) {
        is_plain_text_ = received_ == 0 ? bytes.front() >= 'A' && bytes.front() <= 'Z' : is_plain_text_;
        received_ += bytes.size();
        if (received_ > rtsp::max_head_bytes) {
            report(HandshakeFailure::broken);
        } else if (!is_plain_text_) {
            incoming_.tls->receive(bytes, incoming_.first_bytes);
            incoming_.tls->take_output(output_);
            write();
        } else if (incoming_.first_bytes.append(bytes).find("\r\n\r\n") != std::string::npos) {
            calls_.failed = nullptr;
            output_ = calls_.answer_plain_text(incoming_.first_bytes);
            write();
        } else {
            read();
        }
    }

    void write() {
        asio::async_write(incoming_.socket, asio::buffer(output_),
                          [self = shared_from_this()](ErrorCode error, std::size_t) {
                              self->output_.clear();
                              self->go_on(!error);
                          });
    }

    void go_on(bool was_written) {
        const tls::Channel& channel = *incoming_.tls;
        if (!was_written || is_plain_text_ || channel.failure() || channel.is_closed()) {
            report(HandshakeFailure::broken);
        } else if (!channel.is_established()) {
            read();
        } else if (incoming_.socket.is_open()) {
            calls_.established(std::move(incoming_));
        }
    }

    void report(HandshakeFailure failure) {
        if (const auto failed = std::exchange(calls_.failed, nullptr)) {
            failed(failure);
        }
    }

    IncomingConnection incoming_;
    HandshakeCalls calls_;
    asio::steady_timer timer_{incoming_.socket.get_executor()};
    std::size_t received_ = 0;
    bool is_plain_text_ = false;
    std::array<char, 2048> input_{};
    std::string output_;
};

}  // namespace

void shake_hands(IncomingConnection incoming, const tls::Context& context, std::chrono::milliseconds limit,
                 HandshakeCalls calls) try {
    incoming.tls = std::make_unique<tls::Channel>(context);
    std::make_shared<Handshake>(std::move(incoming), std::move(calls))->start(limit);
} catch (const Error&) {
    return;  // There is no memory for this connection, and the others can go on.
}

}  // namespace ghostnote
