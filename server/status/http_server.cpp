// The only file that includes Boost.Beast, which is slow to compile.
#include "server/status/http_server.hpp"

#include <array>
#include <limits>
#include <optional>
#include <thread>

#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/buffers_to_string.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include "common/base/text.hpp"
#include "server/certificate/certificate.hpp"
#include "server/net/acceptor.hpp"
#include "server/net/admission.hpp"
#include "server/net/handshake.hpp"
#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

namespace http = boost::beast::http;
using asio::ip::tcp;

HttpRequest request_from(const http::request<http::string_body>& message, const asio::ip::address& peer,
                         const tcp::socket& socket) {
    ErrorCode gone;
    const tcp::endpoint local = socket.local_endpoint(gone);
    HttpRequest request{.method = message.method() == http::verb::head ? "GET" : std::string(message.method_string()),
                        .target = std::string(message.target()),
                        .body = message.body(),
                        .peer = peer.to_string(),
                        .local = {unmapped(local.address()).to_string(), local.port()},
                        .is_head = message.method() == http::verb::head,
                        .takes_chunks = message.version() >= 11};
    for (const auto& field : message) {
        request.fields.emplace_back(field.name_string(), field.value());
    }
    return request;
}

HttpReply refusal(http::status status) {
    return {static_cast<int>(status), "text/plain", std::string(http::obsolete_reason(status)) + '\n'};
}

/// libshout begins with two requests in plain text, and turns to TLS only if neither is answered.
std::string answer_outside_https(std::string_view head) {
    if (head.starts_with("OPTIONS * ") || head.starts_with("GET /admin/!POKE ")) {
        return "";
    }
    return "HTTP/1.0 400 Bad Request\r\nContent-Type: text/plain\r\n\r\nThis port speaks only HTTPS.\n";
}

/// A connection as Beast reads and writes it: the socket's own bytes, or those inside its TLS. A handler must keep it
/// alive.
class HttpStream {
public:
    using executor_type = tcp::socket::executor_type;  // NOLINT(readability-identifier-naming): Asio's name.

    explicit HttpStream(IncomingConnection incoming)
        : socket(std::move(incoming.socket)), tls_(std::move(incoming.tls)), plain_(std::move(incoming.first_bytes)) {}

    executor_type get_executor() { return socket.get_executor(); }

    template <typename Buffers, typename Done>
    void async_read_some(const Buffers& buffers, Done done) {
        if (!tls_) {
            socket.async_read_some(buffers, std::move(done));
        } else if (!plain_.empty() || tls_->is_closed() || tls_->failure()) {
            const ErrorCode end = plain_.empty() ? asio::error::eof : ErrorCode();
            const std::size_t size = asio::buffer_copy(buffers, asio::buffer(plain_));
            plain_.erase(0, size);
            asio::post(get_executor(), [done = std::move(done), end, size]() mutable { done(end, size); });
        } else {
            socket.async_read_some(asio::buffer(input_),
                                   [this, buffers, done = std::move(done)](ErrorCode error, std::size_t size) mutable {
                                       tls_->receive({input_.data(), size}, plain_);
                                       error ? done(error, 0) : async_read_some(buffers, std::move(done));
                                   });
        }
    }

    template <typename Buffers, typename Done>
    void async_write_some(const Buffers& buffers, Done done) {
        if (!tls_) {
            socket.async_write_some(buffers, std::move(done));
            return;
        }
        constexpr std::size_t record_bytes = 16 * 1024;
        output_.resize(std::min(asio::buffer_size(buffers), record_bytes));
        const std::size_t size = asio::buffer_copy(asio::buffer(output_), buffers);
        tls_->send(output_);
        output_.clear();
        tls_->take_output(output_);
        asio::async_write(socket, asio::buffer(output_),
                          [size, done = std::move(done)](ErrorCode error, std::size_t) mutable { done(error, size); });
    }

    /// Says that nothing more will be sent, and never waits.
    void finish() {
        ErrorCode gone;
        if (tls_) {
            tls_->close();
            output_.clear();
            tls_->take_output(output_);
            socket.non_blocking(true, gone);
            socket.write_some(asio::buffer(output_), gone);
        }
        socket.shutdown(tcp::socket::shutdown_send, gone);
    }

    /// `unused` is what has been read from the stream and is to be read again.
    HttpConnection release(const std::string& unused) {
        return {Descriptor(socket.release()), unused + plain_, std::move(tls_)};
    }

    tcp::socket socket;

private:
    std::unique_ptr<tls::Channel> tls_;
    std::string plain_;  ///< Decrypted, and not yet read.
    std::array<char, 4096> input_{};
    std::string output_;
};

/// One connection. Only its pending read or write keeps it alive.
class Exchange : public std::enable_shared_from_this<Exchange> {
public:
    Exchange(IncomingConnection incoming, Admission::Ticket ticket, const Admission& admission,
             const HttpServer::Handler& handler, std::chrono::milliseconds limit)
        : peer_(incoming.peer),
          stream_(std::move(incoming)),
          ticket_(std::move(ticket)),
          admission_(admission),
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
        http::async_read_header(stream_, input_, parser, [self = shared_from_this()](ErrorCode error, std::size_t) {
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
        const auto type = parser_->get()[http::field::content_type];
        const std::string name = lower_case({type.data(), type.size()});
        const bool is_sdp = name.starts_with("application/sdp") || name.starts_with("application/trickle-ice-sdpfrag");
        const std::size_t most = is_sdp ? HttpServer::max_sdp_body_bytes : HttpServer::max_body_bytes;
        if (is_upload(std::string(parser_->get().method_string()))) {
            answer(parser_->get(), false);
        } else if (parser_->content_length().value_or(0) > most) {
            refuse(http::error::body_limit);
        } else {
            parser_->body_limit(most);
            http::async_read(stream_, input_, *parser_, [self = shared_from_this()](ErrorCode error, std::size_t) {
                const auto& request = self->parser_->get();
                const bool has_room = self->admission_.admitted() <= HttpServer::max_connections / 2;
                error ? self->refuse(error) : self->answer(request, request.keep_alive() && has_room);
            });
        }
    }

    void refuse(ErrorCode error) {
        if (error == http::error::header_limit || error == http::error::buffer_overflow) {
            write(refusal(http::status::request_header_fields_too_large), false);
        } else if (error == http::error::body_limit) {
            write(refusal(http::status::payload_too_large), false);
        } else if (error != http::error::end_of_stream && stream_.socket.is_open()) {
            write(refusal(http::status::bad_request), false);
        }
    }

    void answer(const http::request<http::string_body>& request, bool keep_alive) {
        try {
            HttpReply reply = handler_(request_from(request, peer_, stream_.socket));
            if (reply.take_connection) {
                reply.take_connection(stream_.release(boost::beast::buffers_to_string(input_.data())));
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
        if (!reply.content_type.empty()) {
            output_.set(http::field::content_type, reply.content_type);
        }
        for (const auto& [name, value] : reply.fields) {
            output_.set(name, value);
        }
        if (output_.result() != http::status::no_content && output_.result() != http::status::not_modified) {
            output_.content_length(reply.body.size());
        }
        output_.body() = head_only ? "" : std::move(reply.body);
        output_.keep_alive(keep_alive);
        close_after(limit_);
        http::async_write(stream_, output_, [self = shared_from_this(), keep_alive](ErrorCode error, std::size_t) {
            if (!error) {
                keep_alive ? self->read() : self->linger();
            }
        });
    }

    /// To close with bytes unread resets the connection, and then the peer may never see the reply.
    void linger() {
        stream_.finish();
        close_after(std::chrono::seconds(1));
        drain();
    }

    void drain() {
        stream_.socket.async_read_some(asio::buffer(unwanted_),
                                       [self = shared_from_this()](ErrorCode error, std::size_t) {
                                           if (!error) {
                                               self->drain();
                                           }
                                       });
    }

    void close_after(std::chrono::milliseconds time) {
        timer_.expires_after(time);
        timer_.async_wait([weak = weak_from_this()](ErrorCode error) {
            if (const auto self = weak.lock(); self && !error) {
                self->stream_.socket.close(error);
            }
        });
    }

    asio::ip::address peer_;
    HttpStream stream_;
    Admission::Ticket ticket_;
    const Admission& admission_;
    const HttpServer::Handler& handler_;
    std::chrono::milliseconds limit_;
    asio::steady_timer timer_{stream_.get_executor()};
    boost::beast::flat_buffer input_{2 * HttpServer::max_head_bytes};
    std::optional<http::request_parser<http::string_body>> parser_;
    http::response<http::string_body> output_;
    std::array<char, 4096> unwanted_{};
};

}  // namespace

HttpReply text_reply(int status, std::string_view line) {
    return {status, "text/plain; charset=utf-8", printable(line) + '\n'};
}

class HttpServer::State {
public:
    State(const rtsp::Authority& address, Handler handler, std::chrono::milliseconds limit,
          std::shared_ptr<const ServerCertificate> certificate)
        : handler_(std::move(handler)),
          limit_(limit),
          certificate_(std::move(certificate)),
          acceptor_(context_, address, [this](tcp::socket socket) { admit(std::move(socket)); }) {}
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    ~State() { context_.stop(); }

    [[nodiscard]] rtsp::Authority address() const {
        return {acceptor_.endpoint().address().to_string(), acceptor_.endpoint().port()};
    }

private:
    void admit(tcp::socket socket) {
        ErrorCode gone;
        socket.set_option(tcp::no_delay(true), gone);
        const asio::ip::address peer = unmapped(socket.remote_endpoint(gone).address());
        const Admission::Ticket ticket = admission_.admit(peer);
        if (!ticket.place) {
            return;
        }
        const auto serve = [this, ticket](IncomingConnection ready) {
            std::make_shared<Exchange>(std::move(ready), ticket, admission_, handler_, limit_)->start();
        };
        IncomingConnection incoming{.socket = std::move(socket), .peer = peer};
        if (certificate_) {
            shake_hands(std::move(incoming), certificate_->context(), limit_, {serve, answer_outside_https});
        } else {
            serve(std::move(incoming));
        }
    }

    void run() {
        if (certificate_) {
            give_way(Urgency::awaited);
        }
        context_.run();
    }

    Handler handler_;
    std::chrono::milliseconds limit_;
    std::shared_ptr<const ServerCertificate> certificate_;
    Admission admission_{{.in_all = max_connections, .per_address = max_per_address, .refused = 8}};
    asio::io_context context_{1};
    Acceptor acceptor_;
    std::jthread thread_{[this] { run(); }};
};

HttpServer::HttpServer(const rtsp::Authority& address, Handler handler, std::chrono::milliseconds limit,
                       std::shared_ptr<const ServerCertificate> certificate)
    : state_(std::make_unique<State>(address, std::move(handler), limit, std::move(certificate))) {}

HttpServer::~HttpServer() = default;

rtsp::Authority HttpServer::address() const {
    return state_->address();
}

}  // namespace ghostnote
