#pragma once

#include <optional>
#include <string>

#include <ghostnote.h>

#include "client/api/desk.hpp"
#include "client/session/rtsp_player.hpp"

namespace ghostnote::api {

/// The low level: plays a stream over the app's sockets. It does no I/O and reads no clock. The desk must outlive it.
class Guest {
public:
    Guest(const rtsp::Url& url, ClientSettings settings, Desk& desk, Instant now);

    /// Time does not go back.
    void set_time(Instant now) { now_ = std::max(now_, now); }

    /// False if no connection has been asked for.
    bool connected(rtsp::PortPair ports);
    void disconnected(std::string_view cause);
    void feed(std::string_view bytes);
    void receive(ByteView datagram);

    /// Returns when to call again. A failure goes to the desk.
    Instant advance();

    /// Its pointers are valid until the next call.
    ghostnote_task next_task();

private:
    enum class Line : std::uint8_t { closed, connecting, connected };

    Instant play();
    Instant play_due_frames(RtspPlayer& player);

    rtsp::Authority server_;
    std::string name_;  ///< For messages.
    ClientSettings settings_;
    Desk& desk_;
    Instant now_;
    Control control_;
    std::optional<RtspPlayer> player_;  ///< Once the stream has been described.
    Line line_ = Line::closed;
    Bytes task_bytes_;
};

}  // namespace ghostnote::api
