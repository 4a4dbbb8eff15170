#include "tools/sound/texture/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace ghostnote {
namespace {

constexpr double least_round_hops = 2800;

const TextureEvent* take_any(std::vector<const TextureEvent*>& events, Random& random) {
    std::swap(events[random.below(events.size())], events.back());
    const TextureEvent* taken = events.back();
    events.pop_back();
    return taken;
}

double mean_frames(const EventClass& kind) {
    double total = 0;
    for (const TextureEvent& event : kind.events) {
        total += static_cast<double>(event.size());
    }
    return total / static_cast<double>(kind.events.size());
}

double hops_per_hour(const TextureModel& model) {
    return 3600 * Framing(model.rate).hops_per_second();
}

}  // namespace

double round_hops(const TextureModel& model) {
    double stored = 0;
    double events_per_hour = 0;
    for (const EventClass& kind : model.classes) {
        stored += static_cast<double>(kind.events.size());
        events_per_hour += kind.events_per_hour;
    }
    const double once_each = stored > 0 ? stored / events_per_hour * hops_per_hour(model) : 1;
    return once_each * std::ceil(least_round_hops / once_each);
}

EventSchedule::EventSchedule(const TextureModel& model, double share, std::uint64_t seed)
    : random_(seed), share_(share) {
    const double hops = round_hops(model);
    double events = 0;
    double busy_hops = 0;
    for (const EventClass& kind : model.classes) {
        const double count = kind.events_per_hour * hops / hops_per_hour(model);
        decks_.push_back({.source = &kind, .per_round = count, .owed = random_.uniform()});
        events += count;
        busy_hops += count * mean_frames(kind);
    }
    if (!decks_.empty()) {
        mean_gap_hops_ = std::max(0.0, hops - busy_hops) / events;
        deal_round();
    }
}

const EventFrame* EventSchedule::next() {
    if (playing_.empty() && wait_hops_ < 1 && !decks_.empty()) {
        begin_event();
    }
    if (playing_.empty()) {
        --wait_hops_;
        return nullptr;
    }
    const EventFrame* frame = playing_.data();
    playing_ = playing_.subspan(1);
    return frame;
}

void EventSchedule::deal_round() {
    while (round_.empty()) {
        for (Deck& deck : decks_) {
            deal_from(deck);
        }
    }
    // Given how many events there are, the gaps of a Poisson process are exponential ones scaled to fill the time.
    gaps_.resize(round_.size() + 1);
    std::ranges::generate(gaps_, [this] { return -std::log(random_.uniform() + 0x1p-54); });
    const double scale = mean_gap_hops_ * static_cast<double>(round_.size()) / std::reduce(gaps_.begin(), gaps_.end());
    std::ranges::transform(gaps_, gaps_.begin(), [scale](double gap) { return gap * scale; });
    wait_hops_ += gaps_.back();
}

void EventSchedule::deal_from(Deck& deck) {
    deck.owed += deck.per_round;
    while (deck.owed >= 1) {
        if (deck.left.empty()) {
            for (const TextureEvent& event : deck.source->events) {
                deck.left.push_back(&event);
            }
        }
        round_.push_back(take_any(deck.left, random_));
        --deck.owed;
    }
}

void EventSchedule::begin_event() {
    const TextureEvent& event = *take_any(round_, random_);
    wait_hops_ += gaps_[round_.size()];
    if (random_.chance(share_)) {
        playing_ = event;
    } else {
        wait_hops_ += static_cast<double>(event.size());
    }
    if (round_.empty()) {
        deal_round();
    }
}

}  // namespace ghostnote
