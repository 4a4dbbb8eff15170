#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/cli/command.hpp"
#include "server/input/live_input.hpp"
#include "server/live/broadcaster.hpp"
#include "server/live/input_scheduler.hpp"
#include "server/net/multicast.hpp"
#include "server/source/prepared.hpp"

// The server's one shared stream, the radio or a live input, as its command line asks for it.
namespace ghostnote {

struct BroadcastFlags {
    bool radio = false;
    std::optional<std::string> live;
    std::optional<PcmFormat> format;
    std::chrono::milliseconds look_ahead = default_look_ahead;

    /// A proxy that passes TLS on cannot mark its requests, so then any client may look as if it were on this machine.
    bool has_tls = false;

    std::optional<sdp::Destination> group;
    std::uint8_t ttl = sdp::Destination().ttl;
    std::string interface_name;
    std::optional<std::string> sdp_file;
};

void add_broadcast_flags(Command program, BroadcastFlags& flags);

/// Throws `UsageError` for flags that do not go together.
void check_broadcast_flags(const BroadcastFlags& flags, bool has_inputs, bool has_http);

/// It is on the air from when it is made until it goes.
class RunningBroadcast {
public:
    /// Throws `Error` if it cannot begin. If it later cannot go on, `on_failure` is called from another thread.
    RunningBroadcast(const BroadcastFlags& flags, const std::vector<std::string>& inputs, const SendingFlags& sending,
                     const std::string& admin_token, const std::function<void(std::exception_ptr)>& on_failure);

    /// The last part of its URL.
    [[nodiscard]] std::string name() const { return input_ ? "live" : "radio"; }

    [[nodiscard]] std::shared_ptr<const StreamSource> source() const { return broadcaster_->source(); }
    [[nodiscard]] CatalogueSummary summary() const;

    /// For the requests of Icecast's source clients.
    std::optional<HttpReply> answer(const HttpRequest& request) {
        return input_ ? input_->answer(request) : std::nullopt;
    }

    /// Stops the music, and says goodbye to the group.
    void stop();

private:
    /// Closes the queue before the input waits for its thread, which may be writing to it.
    struct QueueCloser {
        void operator()(InputQueue* queue) const { queue->close(); }
    };

    std::unique_ptr<Scheduler> open_input(const BroadcastFlags& flags, BroadcastSettings settings,
                                          std::unique_ptr<PlaylistReader> fallback, const std::string& admin_token,
                                          const std::function<void(std::exception_ptr)>& on_failure);

    std::optional<MulticastSender> multicast_;
    std::optional<InputQueue> queue_;
    std::optional<LiveInput> input_;
    std::unique_ptr<InputQueue, QueueCloser> queue_closer_;
    std::unique_ptr<Broadcaster> broadcaster_;
};

}  // namespace ghostnote
