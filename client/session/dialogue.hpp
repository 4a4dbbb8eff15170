#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "client/receiver/stream.hpp"
#include "proto/rtsp/extensions.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {

/// The client's side of an RTSP connection: it writes the requests, and makes sense of the answers. It does no I/O.
/// `describe`, `setup` and `play` come in that order, each once the one before is answered. The rest need not wait.
class Dialogue {
public:
    struct Part {
        std::size_t number = 0;
        Bytes bytes;  ///< Empty if the server refused.
    };

    explicit Dialogue(const rtsp::Url& url);

    void describe();
    void setup(const rtsp::Transport& transport, rtsp::Recover recover);
    void play(FrameIndex from);
    void pause();
    void request_part(std::size_t number);
    void keep_alive();
    void teardown();

    /// Sends RTCP inside the connection.
    void send_report(ByteView report);

    /// The bytes of the requests made since the last call.
    std::string take_output();

    /// Takes bytes from the server. Throws an `Error`, which gives only the cause, if they are not RTSP or if they
    /// refuse the stream.
    void feed(std::string_view bytes, const rtsp::PacketSink& on_packet = {});

    /// Parts and keep-alives do not count.
    [[nodiscard]] bool awaits_answer() const;

    /// The description is known once DESCRIBE is answered, and the origin once PLAY is.
    [[nodiscard]] const Stream& stream() const { return stream_; }

    /// Known once SETUP is answered.
    [[nodiscard]] const rtsp::Transport& transport() const { return transport_; }

    [[nodiscard]] std::chrono::milliseconds keep_alive_interval() const;

    /// The next part of the header that has come.
    std::optional<Part> take_part();

    /// The server's own count, once TEARDOWN is answered.
    [[nodiscard]] const std::optional<rtsp::SentBytes>& sent() const { return sent_; }

private:
    enum class Kind : std::uint8_t { describe, setup, play, pause, part, keep_alive, teardown };
    struct Pending {
        Kind kind;
        std::size_t part = 0;
        int number = 0;
    };

    void send(Pending pending, rtsp::Request request);
    void read_answer(const rtsp::Response& response);
    void read_description(const rtsp::Response& response);
    void read_setup(const rtsp::Response& response);
    void read_play(const rtsp::Response& response);

    std::string url_;
    std::string stream_url_;
    rtsp::SessionField session_;
    rtsp::Transport transport_;
    Stream stream_;
    std::optional<rtsp::SentBytes> sent_;

    int requests_ = 0;
    std::deque<Pending> pending_;
    std::string output_;
    rtsp::Parser<rtsp::Response> parser_;
    std::deque<Part> parts_;
};

}  // namespace ghostnote
