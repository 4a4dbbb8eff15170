#include "server/session/congestion_control.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

constexpr auto congestion_memory = 5s;

/// Then it yields again, which shows whether the other flow is still there.
constexpr auto competing_time = 8s;

/// Loss is heavy if it is this much above the random loss, and it lasts if it is so in this many rounds.
constexpr double heavy_loss = 0.1;
constexpr int lasting_rounds = 3;

/// The delay that counts as a standing queue. A slow link takes some time for each packet even with none.
Seconds standing_queue(const Round& round) {
    constexpr double packet_bytes = 200;
    return 25ms + Seconds(packet_bytes / std::max(round.arrival_rate, CongestionControl::min_rate));
}

/// The throughput equation of RFC 5348, section 3.1. As in RFC 4828 it is for TCP's packets and not our small ones,
/// but for two thirds of their size, which leaves a download the larger share.
double tcp_rate(double loss, Seconds round_trip) {
    constexpr double segment_bytes = 1000;
    const double p = std::max(loss, 1e-5);
    const double waits = std::sqrt(2 * p / 3) + 12 * std::sqrt(3 * p / 8) * p * (1 + 32 * p * p);
    return segment_bytes / (std::max<Seconds>(round_trip, 1ms).count() * waits);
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
    const bool queued = round.queue > standing_queue(round);
    const bool backlogged = reads_ahead_ && round.sent_rate > 0.6 * rate_;
    note_goodput(round, queued, backlogged);
    if (!round.has_outage) {
        blend(recent_loss_, round.loss(), round.packets, 150);
    }
    if (queued) {
        congested_until_ = now + congestion_memory;
    }
    if (backlogged && now >= competes_until_) {
        look_for_competitor(round, queued, now);
    }
    if (now < competes_until_) {
        compete(round);
    } else if (queued) {
        drain(round);
    } else if (!backlogged || !look_for_limit(round)) {
        grow(round);
    }
    rate_ = std::clamp(rate_, min_rate, max_rate_);
}

/// A path that is not used in full may have become wider, so then the estimate creeps up.
void CongestionControl::note_goodput(const Round& round, bool queued, bool backlogged) {
    constexpr double memory_seconds = 0.8;
    constexpr double creep_a_second = 0.015;
    // With no queue, the times of arrival differ from those of sending only by jitter.
    const double delivered = queued ? round.arrival_rate : round.sent_rate * (1 - round.loss());
    const bool overloaded = queued && delivered < 0.9 * round.sent_rate * (1 - random_loss_);
    if (round.has_outage && !queued) {
        return;
    }
    if (backlogged || overloaded) {
        // The first queue shows the link's limit, whatever went through before that had filled.
        double average = queued && !calm_rounds_ ? delivered : goodput_.value_or(delivered);
        blend(average, delivered, round.length.count(), memory_seconds);
        goodput_ = average;
    } else if (goodput_ && !queued) {
        goodput_ = std::min(*goodput_ * (1 + creep_a_second * round.length.count()), max_rate_);
    }
}

/// The longer the queue, the further under the link's rate.
void CongestionControl::drain(const Round& round) {
    const double share = std::max(0.92 - round.queue / 1s, 0.6);
    rate_ = std::min(rate_, share * round.arrival_rate / (1 - random_loss_));
    calm_rounds_ = 0;
    lossy_ = {};
    trial_.reset();
}

void CongestionControl::compete(const Round& round) {
    const double fair = tcp_rate(recent_loss_ - random_loss_, round.round_trip);
    const double most = std::min(1.15 * rate_, 1.5 * round.arrival_rate / (1 - random_loss_));
    rate_ = std::max(std::min(fair, most), 0.85 * rate_);
}

/// A queue of our own stands for a round or two, and while it drains packets arrive faster than they are sent.
void CongestionControl::look_for_competitor(const Round& round, bool queued, Instant now) {
    constexpr unsigned last_six = 0x3f;
    const bool stands = queued && round.arrival_rate < 1.1 * round.sent_rate;
    if ((queued_rounds_ & last_six) == 0) {
        rate_before_queue_ = std::min(rate_, round.arrival_rate);
    }
    queued_rounds_ = static_cast<std::uint8_t>(queued_rounds_ << 1U | (stands ? 1U : 0U));
    if (std::popcount(queued_rounds_ & last_six) >= 4) {
        queued_rounds_ = 0;
        competes_until_ = now + competing_time;
        rate_ = std::max(rate_, std::min(rate_before_queue_, tcp_rate(recent_loss_ - random_loss_, round.round_trip)));
    }
}

/// True while the loss leaves it in doubt whether the rate may grow.
bool CongestionControl::look_for_limit(const Round& round) {
    if (round.has_outage) {
        return false;
    }
    if (trial_) {
        trial_->run.add(round);
        if (trial_->run.rounds >= lasting_rounds) {
            const bool is_random = trial_->run.loss() > trial_->loss_before / 2;
            rate_ = is_random ? trial_->rate_before : rate_;
            calm_rounds_ = is_random ? calm_rounds_ : 0;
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
    if (lossy_.rounds >= lasting_rounds) {
        trial_ = {rate_, lossy_.loss(), {}};
        rate_ *= 0.95 * (1 - lossy_.loss());
        lossy_ = {};
    }
    return true;
}

/// It doubles until it first falls. From then on it grows slowly at first, since the limit is near.
void CongestionControl::grow(const Round& round) {
    if (!round.has_outage) {
        blend(random_loss_, std::min(round.loss(), 0.6), round.packets, std::max(300, 20 * round.packets));
    }
    if (round.queue > standing_queue(round) / 2) {
        return;
    }
    const double growth = calm_rounds_ ? 1 + std::min(0.02 * ++*calm_rounds_, 0.25) : 2;
    rate_ = std::max(rate_, std::min(growth * rate_, 2 * round.sent_rate));
}

}  // namespace ghostnote
