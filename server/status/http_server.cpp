// The only file that includes Boost.Beast, which is slow to compile.
#include "server/status/http_server.hpp"

#include <array>
#include <limits>
#include <optional>
#include <thread>

#include <boost/beast/core/buffers_to_string.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "server/net/acceptor.hpp"
#include "server/net/admission.hpp"

namespace ghostnote {
namespace {

namespace http = boost::beast::http;
using asio::ip::tcp;

HttpRequest request_from(const http::request<http::string_body>& message, const asio::ip::address& peer) {
    HttpRequest request{.method = message.method() == http::verb::head ? "GET" : std::string(message.method_string()),
                        .target = std::string(message.target()),
                        .body = message.body(),
                        .peer = peer.to_string()};
    for (const auto& field : message) {
        request.fields.emplace_back(field.name_string(), field.value());
    }
    return request;
}

HttpReply refusal(http::status status) {
    return {static_cast<int>(status), "text/plain", std::string(http::obsolete_reason(status)) + '\n'};
}

/// One connection. Only its pending read or write keeps it alive.
class Exchange : public std::enable_shared_from_this<Exchange> {
public:
    Exchange(tcp::socket socket, asio::ip::address peer, Admission::Ticket ticket, const HttpServer::Handler& handler,
             std::chrono::milliseconds limit)
        : socket_(std::move(socket)),
          peer_(std::move(peer)),
          ticket_(std::move(ticket)),
          handler_(handler),
          limit_(limit) {}

    void start() { ticket_.admitted ? read() : write(refusal(http::status::service_unavailable), false); }

private:
    void read() {
        close_after(limit_);
        read_head();
    }

    void read_head() {
        auto& parser = parser_.emplace();
        parser.header_limit(HttpServer::max_head_bytes);
        parser.body_limit(std::numeric_limits<std::uint64_t>::max());
        http::async_read_header(socket_, input_, parser, [self = shared_from_this()](ErrorCode error, std::size_t) {
            if (error == http::error::bad_version && self->mend_ice_version()) {
                self->read_head();
            } else {
                error ? self->refuse(error) : self->read_body();
            }
        });
    }

    /// Icecast's oldest sources end their first line in ICE/1.0, and mean HTTP/1.0.
    bool mend_ice_version() {
        constexpr std::string_view ice = " ICE/1.0\r";
        std::string text = boost::beast::buffers_to_string(input_.data());
        const std::size_t at = text.find(ice);
        if (!text.starts_with("SOURCE ") || at > text.find('\r') || at == std::string::npos ||
            text.size() == input_.max_size()) {
            return false;
        }
        text.replace(at, ice.size(), " HTTP/1.0\r");
        input_.clear();
        input_.commit(asio::buffer_copy(input_.prepare(text.size()), asio::buffer(text)));
        return true;
    }

    void read_body() {
        if (is_upload(std::string(parser_->get().method_string()))) {
            answer(parser_->get(), false);
        } else if (parser_->content_length().value_or(0) > HttpServer::max_body_bytes) {
            refuse(http::error::body_limit);
        } else {
            parser_->body_limit(HttpServer::max_body_bytes);
            http::async_read(socket_, input_, *parser_, [self = shared_from_this()](ErrorCode error, std::size_t) {
                const auto& request = self->parser_->get();
                error ? self->refuse(error) : self->answer(request, request.keep_alive());
            });
        }
    }

    void refuse(ErrorCode error) {
        if (error == http::error::header_limit || error == http::error::buffer_overflow) {
            write(refusal(http::status::request_header_fields_too_large), false);
        } else if (error == http::error::body_limit) {
            write(refusal(http::status::payload_too_large), false);
        } else if (error != http::error::end_of_stream && socket_.is_open()) {
            write(refusal(http::status::bad_request), false);
        }
    }

    void answer(const http::request<http::string_body>& request, bool keep_alive) {
        try {
            HttpReply reply = handler_(request_from(request, peer_));
            if (reply.take_connection) {
                reply.take_connection({Descriptor(socket_.release()), boost::beast::buffers_to_string(input_.data())});
            } else {
                write(std::move(reply), keep_alive, request.method() == http::verb::head);
            }
        } catch (const std::exception&) {
            write(refusal(http::status::internal_server_error), false);
        }
    }

    void write(HttpReply reply, bool keep_alive, bool head_only = false) {
        output_ = {};
        output_.result(reply.status);
        output_.set(http::field::content_type, reply.content_type);
        for (const auto& [name, value] : reply.fields) {
            output_.set(name, value);
        }
        output_.content_length(reply.body.size());
        output_.body() = head_only ? "" : std::move(reply.body);
        output_.keep_alive(keep_alive);
        close_after(limit_);
        http::async_write(socket_, output_, [self = shared_from_this(), keep_alive](ErrorCode error, std::size_t) {
            if (!error) {
                keep_alive ? self->read() : self->linger();
            }
        });
    }

    /// To close with bytes unread resets the connection, and then the peer may never see the reply.
    void linger() {
        ErrorCode gone;
        socket_.shutdown(tcp::socket::shutdown_send, gone);
        close_after(std::chrono::seconds(1));
        drain();
    }

    void drain() {
        socket_.async_read_some(asio::buffer(unwanted_), [self = shared_from_this()](ErrorCode error, std::size_t) {
            if (!error) {
                self->drain();
            }
        });
    }

    void close_after(std::chrono::milliseconds time) {
        timer_.expires_after(time);
        timer_.async_wait([weak = weak_from_this()](ErrorCode error) {
            if (const auto self = weak.lock(); self && !error) {
                self->socket_.close(error);
            }
        });
    }

    tcp::socket socket_;
    asio::ip::address peer_;
    Admission::Ticket ticket_;
    const HttpServer::Handler& handler_;
    std::chrono::milliseconds limit_;
    asio::steady_timer timer_{socket_.get_executor()};
    boost::beast::flat_buffer input_{2 * HttpServer::max_head_bytes};
    std::optional<http::request_parser<http::string_body>> parser_;
    http::response<http::string_body> output_;
    std::array<char, 4096> unwanted_{};
};

}  // namespace

class HttpServer::State {
public:
    State(const rtsp::Authority& address, Handler handler, std::chrono::milliseconds limit)
        : handler_(std::move(handler)),
          limit_(limit),
          acceptor_(context_, address, [this](tcp::socket socket) { admit(std::move(socket)); }) {}
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    ~State() { context_.stop(); }

    [[nodiscard]] std::uint16_t port() const { return acceptor_.endpoint().port(); }

private:
    void admit(tcp::socket socket) {
        ErrorCode gone;
        socket.set_option(tcp::no_delay(true), gone);
        const asio::ip::address peer = unmapped(socket.remote_endpoint(gone).address());
        Admission::Ticket ticket = admission_.admit(peer);
        if (ticket.place) {
            std::make_shared<Exchange>(std::move(socket), peer, std::move(ticket), handler_, limit_)->start();
        }
    }

    Handler handler_;
    std::chrono::milliseconds limit_;
    Admission admission_{{.in_all = max_connections, .per_address = max_per_address, .refused = 8}};
    asio::io_context context_{1};
    Acceptor acceptor_;
    std::jthread thread_{[this] { context_.run(); }};
};

HttpServer::HttpServer(const rtsp::Authority& address, Handler handler, std::chrono::milliseconds limit)
    : state_(std::make_unique<State>(address, std::move(handler), limit)) {}

HttpServer::~HttpServer() = default;

std::uint16_t HttpServer::port() const {
    return state_->port();
}

}  // namespace ghostnote
