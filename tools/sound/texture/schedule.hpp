#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/base/random.hpp"
#include "tools/sound/texture/model.hpp"

namespace ghostnote {

/// The length of a round: half a minute or more, in which a model plays all of its events about equally often.
double round_hops(const TextureModel& model);

/// One stream of events: a Poisson process that waits while an event sounds, as the analysis found them one at a time.
/// Each class comes at its own rate, which every round meets exactly, and uses all of its events before it repeats one.
class EventSchedule {
public:
    /// Plays each event with the chance `share`. The model must outlive the schedule.
    EventSchedule(const TextureModel& model, double share, std::uint64_t seed);

    /// What sounds in the next frame, or null.
    const EventFrame* next();

private:
    struct Deck {
        const EventClass* source = nullptr;
        double per_round = 0;
        double owed = 0;
        std::vector<const TextureEvent*> left;
    };

    void deal_round();
    void deal_from(Deck& deck);
    void begin_event();

    Random random_;
    double share_;
    double mean_gap_hops_ = 0;
    std::vector<Deck> decks_;
    std::vector<const TextureEvent*> round_;
    std::vector<double> gaps_;  ///< The hops that follow each event of `round_`.
    std::span<const EventFrame> playing_;
    double wait_hops_ = 0;
};

}  // namespace ghostnote
