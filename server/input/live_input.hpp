#pragma once

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/base/error.hpp"
#include "server/input/pcm_format.hpp"
#include "server/source/live_sink.hpp"
#include "server/status/http_server.hpp"

namespace ghostnote {

struct LiveInputSettings {
    /// "-", the path of a FIFO, "card", "card:NAME", an http:// or https:// URL, or "icecast".
    std::string source;

    /// Of bytes that do not name their own format. For a card, the rate and the channels to record.
    std::optional<PcmFormat> format;

    /// The password of a source client. If it is empty, only clients on loopback are let in.
    std::string admin_token;

    /// Whether a client on this machine needs no password even so.
    bool trusts_loopback = true;

    /// A source client, a relayed stream or a card that sends nothing for this long is dropped.
    std::chrono::milliseconds stall_limit = std::chrono::seconds(10);

    /// The first pause before a relayed stream or a card is tried again.
    std::chrono::milliseconds first_retry{500};
};

/// Reads live sound into a sink, on a thread of its own from when it is made until it goes.
class LiveInput {
public:
    /// Says that no more sound can come, and gives the `Error`, or null if standard input has simply ended. Every other
    /// kind of input waits for its source to come back. It is called at most once, after the sink's `end_of_source`.
    using Ended = std::function<void(std::exception_ptr)>;

    /// It does not wait for sound. `notice` takes lines for the log; it and `ended` are called on other threads. Throws
    /// an `Error` that names the source if it is not one that can be read.
    LiveInput(LiveInputSettings settings, LiveSink& sink, Warn notice, Ended ended = {});
    LiveInput(const LiveInput&) = delete;
    LiveInput& operator=(const LiveInput&) = delete;

    /// It waits only for a write that the sink is holding up, and for the lookup of a relayed stream's host.
    ~LiveInput();

    /// For an `HttpServer`'s handler to try first. It answers the requests of Icecast's source clients if the source is
    /// "icecast", and no others. One thread may call.
    std::optional<HttpReply> answer(const HttpRequest& request);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace ghostnote
