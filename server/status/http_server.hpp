#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"
#include "server/net/http_connection.hpp"

namespace ghostnote {

class ServerCertificate;

struct HttpRequest {
    std::string method;  ///< HEAD comes as GET.
    std::string target;
    rtsp::Fields fields;
    std::string body;       ///< Empty for an upload.
    std::string peer;       ///< Its address, in digits.
    rtsp::Authority local;  ///< Where it reached the server, in digits.
    bool is_head = false;
    bool takes_chunks = false;  ///< It speaks HTTP/1.1.
};

/// An upload's body may be endless, so the request is handled as soon as its head has come.
inline bool is_upload(std::string_view method) {
    return method == "PUT" || method == "SOURCE";
}

struct HttpReply {
    int status = 200;
    std::string content_type;
    std::string body;
    rtsp::Fields fields;

    /// If it is set, nothing is sent. It is called at once with the connection, and the reply is its own affair.
    std::function<void(HttpConnection)> take_connection;
};

/// One line of text.
HttpReply text_reply(int status, std::string_view line);

/// A small HTTP/1.1 server, on a thread of its own from when it is made until it goes. While half of its connections
/// are taken it keeps none alive, so that idle browsers do not shut out new ones.
class HttpServer {
public:
    static constexpr std::size_t max_head_bytes = 16 * 1024;
    static constexpr std::size_t max_body_bytes = 1024;
    static constexpr std::size_t max_sdp_body_bytes = 32 * 1024;
    static constexpr std::size_t max_connections = 128;
    static constexpr std::size_t max_per_address = 32;
    static constexpr std::chrono::seconds default_limit{10};

    using Handler = std::function<HttpReply(const HttpRequest&)>;

    /// `limit` is the time for a handshake, for a request to come, and for its reply to be taken. With a certificate
    /// it speaks only HTTPS.
    /// Throws an `Error` that names the address if it cannot listen there.
    HttpServer(const rtsp::Authority& address, Handler handler, std::chrono::milliseconds limit = default_limit,
               std::shared_ptr<const ServerCertificate> certificate = nullptr);
    HttpServer(const HttpServer&) = delete;
    HttpServer& operator=(const HttpServer&) = delete;
    ~HttpServer();

    /// Where it listens, in digits, with the port that it got.
    [[nodiscard]] rtsp::Authority address() const;
    [[nodiscard]] std::uint16_t port() const { return address().port; }

private:
    class State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
