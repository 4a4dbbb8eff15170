// Icecast's source protocol. A client uploads one endless request, and sends its titles in others.
#include <array>
#include <condition_variable>
#include <mutex>

#include <poll.h>
#include <sys/socket.h>

#include "common/base/scan.hpp"
#include "server/input/http_body.hpp"
#include "server/input/input.hpp"
#include "server/net/subnet.hpp"
#include "server/session/token.hpp"

namespace ghostnote {
namespace {

bool has_any_field(const HttpRequest& request, std::initializer_list<std::string_view> names) {
    return std::ranges::any_of(names,
                               [&](std::string_view name) { return rtsp::find(request.fields, name).has_value(); });
}

bool is_loopback(std::string_view address) {
    const auto parsed = parse_subnet(address);
    return parsed &&
           (parse_subnet("127.0.0.0/8")->contains(parsed->address) || parse_subnet("::1")->contains(parsed->address));
}

/// A proxy on this machine passes on others' requests. A page can reach loopback under a name of its own, and a browser
/// then sends no Sec-Fetch fields.
bool is_from_this_machine(const HttpRequest& request) {
    const auto host = rtsp::parse_authority(rtsp::find(request.fields, "Host").value_or("localhost"), 0);
    return is_loopback(request.peer) && !has_any_field(request, {"Forwarded", "X-Forwarded-For", "X-Real-IP", "Via"}) &&
           host && (equal_ignoring_case(host->host, "localhost") || is_loopback(host->host));
}

/// In a form, unlike the rest of a URL, "+" is a space.
std::string form_value(std::string target, std::string_view name) {
    std::ranges::replace(target, '+', ' ');
    return rtsp::query_value(target, name).value_or("");
}

/// If the client has gone, reading finds that out.
void send_to_source(const HttpConnection& connection, std::string text) {
    if (connection.tls) {
        connection.tls->send(std::exchange(text, {}));
        connection.tls->take_output(text);
    }
    ::send(connection.socket.number(), text.data(), text.size(), MSG_NOSIGNAL);
}

/// Gives the bytes that came with the request, and then those of `socket`, decrypted if the connection has TLS.
ReadBytes upload_reader(const HttpConnection& connection, ReadBytes socket) {
    return [tls = connection.tls.get(), socket = std::move(socket),
            plain = connection.first_bytes](std::span<std::uint8_t> out) mutable -> std::size_t {
        while (plain.empty() && tls != nullptr && !tls->is_closed()) {
            if (const auto& failure = tls->failure()) {
                throw Error("{}", *failure);
            }
            std::array<std::uint8_t, 4096> wire{};
            const std::size_t size = socket(wire);
            if (size == 0) {
                return 0;
            }
            tls->receive(text_of(ByteView(wire).first(size)), plain);
        }
        const std::size_t count = std::min(plain.size(), out.size());
        std::ranges::copy(bytes_of(plain).first(count), out.begin());
        plain.erase(0, count);
        return count > 0 || tls != nullptr ? count : socket(out);
    };
}

/// Whether the client has closed its end, though some of what it sent may be unread.
bool has_hung_up(const HttpConnection& connection) {
    pollfd wait{.fd = connection.socket.number(), .events = POLLRDHUP};
    return ::poll(&wait, 1, 0) > 0;
}

struct SourceClient {
    HttpRequest request;
    HttpConnection connection;
};

class IcecastInput final : public Input {
public:
    explicit IcecastInput(const InputContext& context) : context_(context) {}

    void run() override {
        while (await_client()) {
            const std::string outcome = serve(*client_);
            const SourceClient gone = release_client();
            context_.notice(fmt::format("the source at {} {}", gone.request.peer, outcome));
        }
        throw InputStopped();
    }

    std::optional<HttpReply> answer(const HttpRequest& request) override {
        if (request.method == "OPTIONS" && request.target == "*") {  // libshout asks this first.
            return HttpReply{200, "text/plain", "", {{"Allow", "GET, OPTIONS, PUT, SOURCE"}}};
        }
        const bool is_title = request.method == "GET" && rtsp::without_query(request.target) == "/admin/metadata";
        if (!is_title && !is_upload(request.method)) {
            return std::nullopt;
        }
        if (has_any_field(request, {"Origin", "Referer", "Sec-Fetch-Site", "Sec-Fetch-Mode", "Sec-Fetch-Dest"})) {
            return text_reply(403, "A browser may not be a source.");
        }
        if (!is_allowed(request)) {
            HttpReply reply = text_reply(401, "A source needs the server's --admin-token as its password.");
            reply.fields.emplace_back("WWW-Authenticate", "Basic realm=\"Ghostnote\"");
            return reply;
        }
        return is_title ? update_title(request) : admit(request);
    }

private:
    /// False if the input stops first.
    bool await_client() {
        std::unique_lock lock(mutex_);
        return client_came_.wait(lock, context_.stop.token(), [this] { return client_.has_value(); });
    }

    SourceClient release_client() {
        const std::scoped_lock lock(mutex_);
        std::optional<SourceClient> gone = std::exchange(client_, std::nullopt);
        begin_next_client();
        return std::move(*gone);
    }

    /// The caller holds the mutex.
    void begin_next_client() {
        if (!client_ && next_client_) {
            station_ = tags_from(rtsp::find(next_client_->request.fields, "ice-name").value_or(""));
            context_.writer.set_tags(station_);
            client_.swap(next_client_);
            client_came_.notify_one();
        }
    }

    [[nodiscard]] bool is_allowed(const HttpRequest& request) const {
        // libshout tries an empty upload with no password before the real one, which must not find the stream in use.
        if (is_upload(request.method) && rtsp::find(request.fields, "Content-Length") == "0" &&
            !has_any_field(request, {"Authorization"})) {
            return false;
        }
        const std::string& token = context_.settings.admin_token;
        return ((token.empty() || context_.settings.trusts_loopback) && is_from_this_machine(request)) ||
               (!token.empty() && presents_token(request.fields, token));
    }

    /// A client's sound is still being played for a while after it has left, and the next one waits for that.
    HttpReply admit(const HttpRequest& request) {
        if (const std::scoped_lock lock(mutex_); next_client_ || (client_ && !has_hung_up(client_->connection))) {
            return text_reply(403, "Mountpoint in use");  // Clients look for Icecast's words.
        }
        return {.take_connection = [this, request](HttpConnection connection) {
            const std::scoped_lock lock(mutex_);
            next_client_.emplace(SourceClient{request, std::move(connection)});
            begin_next_client();
        }};
    }

    HttpReply update_title(const HttpRequest& request) {
        const auto value = [&](std::string_view name) { return form_value(request.target, name); };
        if (value("mode") != "updinfo") {
            return text_reply(400, "This takes mode=updinfo.");
        }
        const bool in_parts = !value("title").empty() || value("song").empty();
        const Tags tags = in_parts ? tags_from(value("title"), value("artist"), value("album"), value("charset"))
                                   : tags_from(value("song"), "", value("album"), value("charset"));
        const std::scoped_lock lock(mutex_);
        if (!client_) {
            return text_reply(400, "Source does not exist");
        }
        context_.writer.set_tags(tags != Tags() ? tags : station_);
        return {200, "text/xml",
                "<?xml version=\"1.0\"?>\n"
                "<iceresponse><message>Metadata update successful</message><return>1</return></iceresponse>\n"};
    }

    /// Plays a client's upload, and says how it ended.
    std::string serve(const SourceClient& client) {
        context_.notice(fmt::format("a source has connected from {}", client.request.peer));
        // Both go at once, and before the upload: some clients wait for the one, and some for the other.
        const bool expects =
            equal_ignoring_case(rtsp::find(client.request.fields, "Expect").value_or(""), "100-continue");
        const std::string reply = fmt::format("{}HTTP/1.0 200 OK\r\nConnection: close\r\n\r\n",
                                              expects ? "HTTP/1.1 100 Continue\r\n\r\n" : "");
        send_to_source(client.connection, reply);

        ByteStream wire(upload_reader(
            client.connection, context_.stop.reader(client.connection.socket.number(), context_.settings.stall_limit)));
        ByteStream body(http_body_reader(wire, client.request.fields));
        std::string outcome = "has left";
        try {
            context_.writer.write_streams(body, context_.settings.format, station_);
        } catch (const Error& error) {
            outcome = fmt::format("was dropped: {}", error.what());
        }
        context_.writer.end_source();
        return outcome;
    }

    const InputContext& context_;

    std::mutex mutex_;
    std::condition_variable_any client_came_;
    std::optional<SourceClient> next_client_;

    // The HTTP server's thread sets these only while there is no client, so the input's reads them freely while there
    // is.
    std::optional<SourceClient> client_;
    Tags station_;
};

}  // namespace

std::unique_ptr<Input> open_icecast_input(const InputContext& context) {
    return std::make_unique<IcecastInput>(context);
}

}  // namespace ghostnote
