#include "server/session/congestion_control.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

constexpr auto congestion_memory = 5s;

/// After competing for so long it yields again, which shows whether the other flow is still there. For a while after
/// that, a single crowded round is taken as proof that it is.
constexpr auto competing_time = 8s;
constexpr auto suspicion_time = 3s;

/// Loss is heavy if it is this much above the random loss, and it lasts if it is so in this many rounds.
constexpr double heavy_loss = 0.1;
constexpr int lasting_rounds = 3;

/// The delay that counts as a standing queue. A slow link takes some time for each packet even with none.
Seconds standing_queue(const Round& round) {
    constexpr double packet_bytes = 200;
    return 25ms + Seconds(packet_bytes / std::max(round.arrival_rate, CongestionControl::min_rate));
}

/// Whether a queue stands, or is on its way to that.
bool is_queued(const Round& round) {
    const bool grows = round.arrival_rate < 0.93 * round.sent_rate * (1 - round.loss());
    return round.queue > standing_queue(round) * (grows ? 0.3 : 1);
}

/// Moves an average towards a value that stands for `weight`, where the average remembers about `memory`.
void blend(double& average, double value, double weight, double memory) {
    average += (value - average) * weight / (weight + memory);
}

}  // namespace

void CongestionControl::Run::add(const Round& round) {
    ++rounds;
    packets += round.packets;
    lost += round.lost;
}

void CongestionControl::update(const Round& round, Instant now) {
    const bool queued = is_queued(round);
    const bool backlogged = reads_ahead_ && round.sent_rate > 0.6 * rate_;
    is_calm_ = !queued && round.loss() <= random_loss_ + 2 * heavy_loss;
    note_goodput(round, queued, backlogged);
    if (queued) {
        congested_until_ = now + congestion_memory;
    }
    if (now < competes_until_) {
        compete(round);
    } else if (std::exchange(was_competing_, false)) {
        rate_before_queue_ = rate_;
        link_rate_ = goodput_.value_or(rate_) / (1 - random_loss_);
        rate_ = std::min(rate_, 0.8 * link_rate_);
        calm_rounds_ = 0;
    } else if (backlogged && finds_competitor(round, queued, now)) {
        competes_until_ = now + competing_time;
        rate_ = std::max(rate_, rate_before_queue_);
    } else if (queued) {
        drain(round);
    } else if (!backlogged || !look_for_limit(round)) {
        grow(round);
    }
    blend(recent_loss_, round.loss(), round.packets, 60);
    if (reads_ahead_) {
        const double most = round.link_speed ? 1.4 * *round.link_speed / (1 - random_loss_) : rate_;
        rate_ = std::max(std::min(rate_, most), least_rate(round));
    } else if (is_congested(now)) {
        rate_ = std::min(rate_, 0.92 * link_rate_);  // To probe with repeats would only push out audio.
    }
    rate_ = std::clamp(rate_, min_rate, max_multiple * stream_rate_);
}

/// Some flows do not yield to loss at all. Whatever they do, the listener may have two fifths of the link, or what its
/// music needs if that is less.
double CongestionControl::least_rate(const Round& round) const {
    const double due = std::min(0.4 * round.link_speed.value_or(0), 1.25 * stream_rate_);
    return due / (1 - std::min(recent_loss_, 0.7));
}

/// A path that is not used in full may have become wider, so then the estimate creeps up.
void CongestionControl::note_goodput(const Round& round, bool queued, bool backlogged) {
    constexpr double memory_seconds = 0.8;
    constexpr double creep_a_second = 0.007;
    // With no queue, the times of arrival differ from those of sending only by jitter.
    const double delivered = queued ? round.arrival_rate : round.sent_rate * (1 - round.loss());
    // Without a reserve, the header's first parts overload a link for one round.
    const bool overloads = queued && delivered < 0.9 * round.sent_rate * (1 - random_loss_);
    const bool overloaded = std::exchange(was_overloaded_, overloads) && overloads;
    if (round.has_outage && !was_competing_ && (!queued || calm_rounds_)) {
        return;
    }
    if (backlogged || overloaded || (!reads_ahead_ && queued && goodput_)) {
        // The first queue shows the link's limit, whatever went through before that had filled.
        double average = queued && !calm_rounds_ ? delivered : goodput_.value_or(delivered);
        blend(average, delivered, round.length.count(), memory_seconds);
        goodput_ = average;
    } else if (goodput_ && !queued) {
        goodput_ = std::min(*goodput_ * (1 + creep_a_second * round.length.count()), max_multiple * stream_rate_);
    }
}

/// The longer the queue, the further under the link's rate. One poor round does not outweigh all that went before.
void CongestionControl::drain(const Round& round) {
    link_rate_ = std::max(round.arrival_rate, 0.8 * goodput_.value_or(0)) / (1 - random_loss_);
    rate_ = std::min(rate_, std::max(0.92 - round.queue / 1s, 0.6) * link_rate_);
    calm_rounds_ = 0;
    lossy_ = {};
    trial_.reset();
}

/// As TCP does, with a round for its round trip: one segment more in each, and three tenths less after a loss.
void CongestionControl::compete(const Round& round) {
    constexpr double segment_bytes = 1460;
    const double most = 2 * std::max(round.arrival_rate, goodput_.value_or(0)) / (1 - random_loss_);
    rate_ = std::min(rate_ * (has_excess_loss(round) ? 0.7 : 1) + segment_bytes / round.length.count(), most);
    was_competing_ = true;
}

bool CongestionControl::has_excess_loss(const Round& round) const {
    return round.lost > 1.5 * random_loss_ * round.packets + 0.5;
}

/// A queue of our own forms only when we send faster than the link has carried, and then drains, with packets arriving
/// faster than they are sent. Any other is a sign of another flow.
bool CongestionControl::finds_competitor(const Round& round, bool queued, Instant now) {
    constexpr unsigned last_ten = 0x3ff;
    const bool is_crowded = queued || (has_excess_loss(round) && round.queue > standing_queue(round) / 2);
    const double passing = round.sent_rate * (1 - random_loss_);
    const bool is_sign = is_crowded && round.sent_rate < 0.95 * link_rate_ && round.arrival_rate < 1.03 * passing;
    const bool suspects = now < competes_until_ + suspicion_time;
    if ((signs_ & last_ten) == 0 && !suspects) {
        rate_before_queue_ = link_rate_;
    }
    signs_ = signs_ << 1U | (is_sign ? 1U : 0U);
    const bool finds = std::popcount(signs_ & last_ten) >= (suspects ? 1 : 3);
    signs_ = finds ? 0 : signs_;
    return finds;
}

/// True while the loss leaves it in doubt whether the rate may grow.
bool CongestionControl::look_for_limit(const Round& round) {
    if (round.has_outage) {
        return round.loss() > 0.5;
    }
    if (trial_) {
        trial_->run.add(round);
        if (trial_->run.rounds >= lasting_rounds) {
            const bool is_random = trial_->run.loss() > trial_->loss_before / 2;
            rate_ = is_random ? trial_->rate_before : rate_;
            calm_rounds_ = is_random ? calm_rounds_ : 0;
            link_rate_ = is_random ? link_rate_ : rate_;
            random_loss_ = std::min({trial_->run.loss(), trial_->loss_before, 0.6});
            trial_.reset();
        }
        return true;
    }
    if (round.loss() <= random_loss_ + heavy_loss) {
        lossy_ = {};
        return false;
    }
    lossy_.add(round);
    if (lossy_.rounds >= lasting_rounds || (!calm_rounds_ && round.loss() > random_loss_ + 0.4)) {
        trial_ = {rate_, lossy_.loss(), {}};
        rate_ *= 0.95 * (1 - lossy_.loss());
        lossy_ = {};
    }
    return true;
}

/// It doubles until it first falls. From then on it grows slowly at first, since the limit is near.
void CongestionControl::grow(const Round& round) {
    const bool is_near_limit = calm_rounds_ && rate_ > 0.9 * link_rate_;
    if (!round.has_outage && !(is_near_limit && round.loss() > random_loss_)) {
        blend(random_loss_, std::min(round.loss(), 0.6), round.packets, std::max(300, 20 * round.packets));
    }
    if (round.queue > standing_queue(round) / 2) {
        return;
    }
    if (calm_rounds_ == 0) {
        rate_ = std::max(rate_, 0.88 * link_rate_);  // The queue has drained.
    }
    const double growth = calm_rounds_ ? 1 + std::min(0.02 * ++*calm_rounds_, 0.25) : 2;
    rate_ = std::max(rate_, std::min(growth * rate_, 2 * round.sent_rate));
}

}  // namespace ghostnote
