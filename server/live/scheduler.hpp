#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "server/live/live_encoder.hpp"

namespace ghostnote {

/// Decides when each frame of a broadcast is encoded, analysed and sealed. It reads no clock and has no thread: see
/// `Broadcaster`.
class Scheduler {
public:
    explicit Scheduler(const BroadcastSettings& settings) : encoder_(settings) {}
    Scheduler(const Scheduler&) = delete;
    Scheduler& operator=(const Scheduler&) = delete;
    virtual ~Scheduler() = default;

    /// Does a little of what is best done before going on the air. False once there is no more.
    virtual bool warm_up() { return false; }

    /// Call it once. The first frame is due `now`.
    void go_on_air(Instant now, const rtp::Origin& origin);

    /// Does all that is due, and says when there is more to do.
    virtual Instant advance(Instant now) = 0;

    [[nodiscard]] LiveEncoder& encoder() { return encoder_; }

    /// Any thread may call.
    [[nodiscard]] virtual BroadcastHealth health(Instant now) const;

protected:
    [[nodiscard]] std::span<float> sound() { return sound_; }
    [[nodiscard]] Instant start() const { return start_; }

    /// When listeners will have been sent all that has been made.
    void set_run_out(Instant time) { runs_out_ = time; }

private:
    LiveEncoder encoder_;
    std::vector<float> sound_ = std::vector<float>(std::size_t{frame_samples} * encoder_.settings().channels);
    Instant start_;
    std::atomic<Instant> runs_out_ = never;
};

}  // namespace ghostnote
