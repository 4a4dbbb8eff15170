#pragma once

#include <chrono>
#include <exception>
#include <optional>
#include <stop_token>

#include "common/files/descriptor.hpp"
#include "server/input/byte_stream.hpp"

namespace ghostnote {

/// Unwinds an input's thread, from however deep in a decoder, when the input or its sink has stopped.
struct InputStopped : std::exception {};

/// The waits of an input's thread. Each throws `InputStopped` once another thread has called `raise`.
class StopSignal {
public:
    StopSignal();

    void raise();
    [[nodiscard]] bool is_raised() const { return source_.stop_requested(); }
    [[nodiscard]] std::stop_token token() const { return source_.get_token(); }
    void check() const;

    void sleep(std::chrono::milliseconds time) const;

    /// Whether a read would return at once. False after `limit`.
    [[nodiscard]] bool wait_to_read(int descriptor, std::optional<std::chrono::milliseconds> limit) const;

    /// Reads a pipe or a socket. It throws `Error` if no byte comes within `limit`.
    [[nodiscard]] ReadBytes reader(int descriptor, std::optional<std::chrono::milliseconds> limit = {}) const;

private:
    std::stop_source source_;
    Descriptor read_end_;
    Descriptor write_end_;  ///< Closing it wakes each wait.
};

}  // namespace ghostnote
