#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "proto/rtsp/url.hpp"
#include "tests/client/api/capture/virtual_app.hpp"
#include "tests/support/tls/certificates.hpp"

namespace ghostnote::testing {

inline const Identity& server_identity() {
    static const Identity identity = make_identity({.hosts = {"server"}});
    return identity;
}

/// A `VirtualApp` whose server speaks TLS and SRTP at the standard port for that, and plain text at any other. The
/// handshake takes no time, so that a run can be compared with a plain one.
class EncryptedApp : public VirtualApp {
public:
    using Arrival = VirtualNetwork::Arrival;

    static constexpr const char* secure_url = "rtsps://server/song?token=sesame";
    static constexpr const char* plain_url = "rtsp://server/song?token=sesame";

    EncryptedApp(const Capture& capture, std::uint32_t flags, const char* url = secure_url,
                 std::uint32_t reserve_ms = 0)
        : VirtualApp(capture,
                     {.flags = flags,
                      .reserve_ms = reserve_ms,
                      .ca_pem = (flags & GHOSTNOTE_OWN_TLS) != 0 ? nullptr : server_identity().certificate.c_str()},
                     url) {
        on_task = [this](const NetworkTask& task) { take(task); };
        on_arrival = [this](Arrival& arrival) { give(arrival); };
    }

    void push_datagram(ByteView bytes) { push({Arrival::Kind::datagram, {bytes.begin(), bytes.end()}}); }
    void push_bytes(std::string_view text) { push({Arrival::Kind::bytes, {text.begin(), text.end()}}); }

    [[nodiscard]] std::string error() const {
        std::array<char, 300> text{};
        ghostnote_get_error(player, text.data(), text.size());
        return text.data();
    }

    tls::Context context = context_with(server_identity());  ///< For the next connection.

    /// These may change what the server has sent: its text before it is encrypted, and its datagrams after.
    std::function<void(std::string&)> edit_text = [](std::string&) {};
    std::function<void(Bytes&)> deliver = [this](const Bytes& bytes) { push_datagram(bytes); };

    std::string wire;      ///< All that has crossed the network, either way.
    std::string requests;  ///< As the server has read them.
    std::vector<Bytes> sent;
    int own_handshakes = 0;  ///< Those that the library has left to the app.

private:
    void take(NetworkTask task) {
        std::string plain(text_of(task.bytes));
        wire += plain;
        if (task.kind == NetworkTask::Kind::connect) {
            network().tls = task.port == rtsp::standard_tls_port;
            own_handshakes += task.tls ? 1 : 0;
            channel_ = network().tls && !task.tls ? std::make_optional<tls::Channel>(context) : std::nullopt;
        } else if (task.kind == NetworkTask::Kind::send) {
            sent.emplace_back(task.bytes.begin(), task.bytes.end());
        } else if (task.kind == NetworkTask::Kind::write && channel_) {
            plain.clear();
            channel_->receive(text_of(task.bytes), plain);
            task.bytes = bytes_of(plain);
            push_encrypted("");
        }
        requests += task.kind == NetworkTask::Kind::write ? plain : "";
        carry(task);
    }

    void give(Arrival& arrival) {
        if (arrival.kind == Arrival::Kind::bytes) {
            std::string text(text_of(arrival.bytes));
            edit_text(text);
            push_encrypted(text);
        } else if (arrival.kind == Arrival::Kind::datagram) {
            wire += text_of(arrival.bytes);
            deliver(arrival.bytes);
        } else {
            push(arrival);
        }
    }

    void push_encrypted(std::string text) {
        if (channel_) {
            channel_->send(std::exchange(text, {}));
            channel_->take_output(text);
        }
        wire += text;
        push_bytes(text);
    }

    std::optional<tls::Channel> channel_;
};

}  // namespace ghostnote::testing
