#pragma once

#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <thread>

#include "server/source/radio.hpp"

namespace ghostnote {

/// Keeps a radio just ahead of the clock, on a thread that gives way to the senders.
class Transmitter {
public:
    /// Returns once the radio is on the air, and throws `Error` if it cannot be. If it later cannot go on, `on_failure`
    /// is called from that thread.
    Transmitter(Listing listing, AnalysisSettings settings, const Warn& warn,
                std::function<void(std::exception_ptr)> on_failure);

    [[nodiscard]] std::shared_ptr<const StreamSource> programme() const { return radio_; }

private:
    void run(const std::stop_token& stop);
    FrameIndex pace(FrameIndex complete, const std::stop_token& stop);

    std::shared_ptr<Radio> radio_;
    std::function<void(std::exception_ptr)> on_failure_;
    std::promise<void> on_air_;
    std::jthread thread_;
};

}  // namespace ghostnote
