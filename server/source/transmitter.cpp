#include "server/source/transmitter.hpp"

#include <condition_variable>
#include <random>

#include "proto/rtp/packet.hpp"
#include "server/source/priority.hpp"

namespace ghostnote {
namespace {

struct OffAir {};

}  // namespace

Transmitter::Transmitter(Listing listing, AnalysisSettings settings, const Warn& warn,
                         std::function<void(std::exception_ptr)> on_failure)
    : on_failure_(std::move(on_failure)) {
    settings.threads = std::max(settings.threads, 1U);  // One is plenty, and leaves the other cores to the senders.
    // The first listener waits until the first block is encoded, or with redundancy until all of it is analysed.
    radio_ = std::make_shared<Radio>(std::move(listing), settings, warn, settings.expected_loss ? 2 : 6);
    std::future<void> on_air = on_air_.get_future();
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    on_air.get();
}

void Transmitter::run(const std::stop_token& stop) try {
    give_way(Urgency::awaited);
    while (true) {
        radio_->extend([&](FrameIndex complete) { return pace(complete, stop); });
    }
} catch (const OffAir&) {
    return;
} catch (const std::exception&) {
    const bool began = radio_->state() == StreamSource::State::ready;
    began ? on_failure_(std::current_exception()) : on_air_.set_exception(std::current_exception());
}

FrameIndex Transmitter::pace(FrameIndex complete, const std::stop_token& stop) {
    using Clock = std::chrono::steady_clock;
    const std::optional<Broadcast>& broadcast = radio_->info().broadcast;
    if (!broadcast && complete > 0) {
        radio_->go_on_air({Clock::now(), rtp::random_origin(std::random_device()())});
        on_air_.set_value();
    }
    if (!broadcast) {
        return 0;
    }
    std::mutex mutex;
    std::unique_lock lock(mutex);
    const Instant alarm = broadcast->start + (complete - Radio::ahead_frames) * frame_duration;
    std::condition_variable_any().wait_until(lock, stop, alarm, [] { return false; });
    return stop.stop_requested() ? throw OffAir() : broadcast->frame_at(Clock::now());
}

}  // namespace ghostnote
