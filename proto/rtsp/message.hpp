#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/base/bytes.hpp"

// RTSP 1.0 messages (RFC 2326).
namespace ghostnote::rtsp {

inline constexpr std::string_view protocol = "RTSP/1.0";
inline constexpr std::size_t max_head_bytes = 16 * 1024;  ///< The first line and the fields.
inline constexpr std::size_t max_body_bytes = 128 * 1024;
inline constexpr char packet_mark = '$';  ///< Begins an interleaved packet.

enum class Status : int {
    ok = 200,
    bad_request = 400,
    unauthorized = 401,
    not_found = 404,
    request_timeout = 408,
    tls_required = 426,  ///< HTTP's "Upgrade Required". RTSP has no status of its own for this.
    parameter_not_understood = 451,
    session_not_found = 454,
    not_valid_in_this_state = 455,
    invalid_range = 457,
    unsupported_transport = 461,
    not_implemented = 501,
    unavailable = 503,
    version_not_supported = 505,
    option_not_supported = 551,
};

/// The standard words for a status, such as "Not Found". Empty for one that is not listed above.
std::string_view reason(Status status);

/// RFC 2326 calls these headers. Here that word is kept for a track's repair data.
using Fields = std::vector<std::pair<std::string, std::string>>;

/// The value of the first field of this name, in any case.
std::optional<std::string_view> find(const Fields& fields, std::string_view name);

struct Request {
    std::string method;
    std::string url;
    Fields fields;  ///< All but Content-Length, which follows from the body.
    std::string body;
    std::string version{protocol};

    bool operator==(const Request&) const = default;
};

struct Response {
    Status status = Status::ok;
    Fields fields;  ///< All but Content-Length, which follows from the body.
    std::string body;

    bool operator==(const Response&) const = default;
};

/// Control characters in the first line or a field become spaces, so no text can add a line of its own.
std::string write(const Request& request);
std::string write(const Response& response);

/// Appends RTP or RTCP as it travels between the messages of a connection (section 10.12). At most 65,535 bytes.
void write_interleaved(std::uint8_t channel, ByteView packet, std::string& out);

using PacketSink = std::function<void(std::uint8_t channel, ByteView packet)>;

/// Finds the messages in a stream of bytes, however it is cut up. `Message` is `Request` or `Response`.
template <typename Message>
class Parser {
public:
    /// Call `next` until it gives nothing after each `feed`, and the parser holds no more than one message and one
    /// feed.
    void feed(std::string_view bytes) { pending_ += error_.empty() ? bytes : ""; }

    /// The next message, once all of it has come. The interleaved packets before it go to `on_packet`.
    std::optional<Message> next(const PacketSink& on_packet = {});

    /// Empty unless the stream is not RTSP or breaks a limit. After that, `next` gives nothing more.
    [[nodiscard]] const std::string& error() const { return error_; }

    /// After `next` has given nothing: whether a message or a packet has begun and not ended.
    [[nodiscard]] bool is_midway() const { return message_ || !pending_.empty(); }

private:
    [[nodiscard]] bool at_packet() const { return !message_ && pending_.starts_with(packet_mark); }
    bool take_packet(const PacketSink& on_packet);
    std::optional<std::string> take_line();
    void read_field(std::string_view line, Message& message);

    std::string pending_;
    std::string error_;
    std::optional<Message> message_;  ///< From its first line on.
    bool head_done_ = false;
    std::size_t head_bytes_ = 0;
    std::optional<std::size_t> body_bytes_;
};

extern template class Parser<Request>;
extern template class Parser<Response>;

}  // namespace ghostnote::rtsp
