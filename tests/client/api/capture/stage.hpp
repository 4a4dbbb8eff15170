#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include <ghostnote.h>

#include "proto/rtsp/message.hpp"
#include "tests/client/api/capture/capture.hpp"

namespace ghostnote::testing {

/// An app that uses the low level, and a server that plays a capture as docs/protocol.md describes, in virtual time.
class Stage {
public:
    static constexpr std::chrono::milliseconds step{10};

    Stage(const Capture& capture, ghostnote_options options);
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage();

    /// Runs for this long, or to a final state. After each step it calls `listen`.
    void run(std::chrono::milliseconds time = std::chrono::minutes(5));

    /// Ends the connection, and refuses new ones while it is not `up`.
    void set_up(bool up);

    [[nodiscard]] ghostnote_stats stats() const;

    ghostnote_player* player = nullptr;
    std::int64_t now_us = 1'000'000;
    std::function<bool(std::size_t packet)> loses = [](std::size_t) { return false; };
    std::function<void(const ghostnote_task&)> on_datagram = [](const ghostnote_task&) {};
    std::string more_transport;  ///< The end of that field in the answer to SETUP.
    std::function<void()> on_state = [] {};
    std::function<void()> listen = [this] { record(); };

    std::vector<float> sound;  ///< The music that has been pulled, in stereo, unless `listen` is changed.
    std::vector<ghostnote_state> states;
    int advances = 0;

private:
    void record();
    void do_task(const ghostnote_task& task);
    void answer(const rtsp::Request& request);
    void send_due_packets();

    const Capture& capture_;
    bool up_ = true;
    rtsp::Parser<rtsp::Request> parser_;
    std::string answers_;
    std::uint32_t source_ = 0;
    std::size_t next_packet_ = 0;
    std::int64_t next_packet_us_ = INT64_MAX;
    std::int64_t deadline_us_ = 0;
};

}  // namespace ghostnote::testing
