#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <ghostnote.h>

#include "tests/client/api/capture/capture.hpp"
#include "tools/lab/simulate/virtual_network.hpp"

namespace ghostnote::testing {

/// An app that plays a capture through the low level of the C API, from a real server session on a `VirtualNetwork`.
class VirtualApp {
public:
    static constexpr std::chrono::milliseconds step{10};

    VirtualApp(const Capture& capture, ghostnote_options options, std::string_view url = VirtualNetwork::url);
    VirtualApp(const VirtualApp&) = delete;
    VirtualApp& operator=(const VirtualApp&) = delete;
    ~VirtualApp();

    /// Runs for this long, or to a final state. After each step it calls `listen`.
    void run(std::chrono::milliseconds time = std::chrono::minutes(5));

    /// Ends the connection, and refuses new ones while the server is not `up`.
    void set_up(bool up);

    /// Hands the library what has arrived, and the network what the library has asked for.
    void push(const VirtualNetwork::Arrival& arrival);
    void carry(const NetworkTask& task) { network_.perform(task, now()); }

    NetworkSettings& network() { return network_.settings(); }
    [[nodiscard]] ghostnote_stats stats() const;
    [[nodiscard]] std::size_t connections() const { return network_.attempts().size(); }

    ghostnote_player* player = nullptr;
    std::int64_t now_us = 1'000'000;
    std::function<void(const ghostnote_task&)> on_datagram = [](const ghostnote_task&) {};
    std::function<void(const NetworkTask&)> on_task = [this](const NetworkTask& task) { carry(task); };
    std::function<void(VirtualNetwork::Arrival&)> on_arrival = [this](const auto& arrival) { push(arrival); };
    std::function<void()> on_state = [] {};
    std::function<void()> on_track = [] {};
    std::function<void()> listen = [this] { record(); };

    std::vector<float> sound;  ///< The music that has been pulled, in stereo, unless `listen` is changed.
    std::vector<ghostnote_state> states;
    std::vector<std::string> notices;
    int advances = 0;

private:
    void record();
    void perform(const ghostnote_task& task) const;
    [[nodiscard]] Instant now() const { return Instant(std::chrono::microseconds(now_us)); }

    Track track_;
    VirtualNetwork network_;
    bool up_ = true;
    std::int64_t deadline_us_ = 0;
};

}  // namespace ghostnote::testing
