#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "common/base/error.hpp"
#include "server/input/live_input.hpp"
#include "server/input/sink_writer.hpp"
#include "server/input/stop_signal.hpp"

// What the kinds of live input have in common.
namespace ghostnote {

/// What a `LiveInput` lends to its kind of input.
struct InputContext {
    LiveInputSettings settings;
    Warn notice;
    const StopSignal& stop;
    SinkWriter& writer;
};

/// One kind of input. Its constructor throws `Error` for what is wrong from the start.
class Input {
public:
    Input() = default;
    Input(const Input&) = delete;
    Input& operator=(const Input&) = delete;
    virtual ~Input() = default;

    /// Writes one source after another, until `InputStopped`. It returns, or throws `Error`, only if no more can come.
    virtual void run() = 0;

    /// As `LiveInput::answer`, on the HTTP server's thread.
    virtual std::optional<HttpReply> answer(const HttpRequest&) { return std::nullopt; }
};

std::unique_ptr<Input> open_standard_input(const InputContext& context);
std::unique_ptr<Input> open_fifo_input(const InputContext& context);

/// An empty name is the system's default.
std::unique_ptr<Input> open_card_input(const InputContext& context, std::string_view name);
std::unique_ptr<Input> open_relay_input(const InputContext& context);
std::unique_ptr<Input> open_icecast_input(const InputContext& context);

/// Calls `play` again and again. It opens a source, tells the `Warn` that it is given once it has, and writes the
/// source until that ends or throws `Error`. The pause between calls doubles from `first_retry` to 32 times that, until
/// a source has lasted. A failure to open that repeats is logged once.
[[noreturn]] void keep_trying(const InputContext& context, std::string_view name,
                              const std::function<void(const Warn&)>& play);

}  // namespace ghostnote
