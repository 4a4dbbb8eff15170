#include "server/live/scheduler.hpp"

namespace ghostnote {

void Scheduler::go_on_air(Instant now, const rtp::Origin& origin) {
    start_ = now;
    encoder_.stream()->go_on_air(now, origin);
    advance(now);
}

BroadcastHealth Scheduler::health(Instant now) const {
    constexpr std::chrono::milliseconds usual_buffer{200};
    BroadcastHealth health = encoder_.health();
    health.is_late = now - usual_buffer > runs_out_.load();
    return health;
}

}  // namespace ghostnote
