#include "common/conceal/levels.hpp"

#include <algorithm>

#include <gtest/gtest.h>

#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

TEST(Ceiling, LeavesItsOwnSoundAloneAndHoldsAnyOtherUnderIt) {
    check_property([](std::uint64_t seed) {
        GapAudio sound(1);
        const int start = *rc::gen::inRange(-frame_samples, frame_samples);
        std::ranges::copy(white_noise(*rc::gen::inRange(1, 2000), seed), sound.at(0, start, 2000).begin());
        const Ceiling ceiling = measure_ceiling(sound);
        GapAudio held = sound;
        hold_under(ceiling, held);
        RC_ASSERT(std::ranges::equal(held.at(0, 0, spoiled_samples), sound.at(0, 0, spoiled_samples)));

        std::ranges::copy(white_noise(spoiled_samples, seed, 1), held.at(0, 0, spoiled_samples).begin());
        hold_under(ceiling, held);
        for (int slice = 0; slice < Ceiling::slices; ++slice) {
            RC_ASSERT(held.peak(slice * Ceiling::slice_samples, Ceiling::slice_samples) <=
                      1.001F * ceiling.amplitude(0, slice));
        }
    });
}

TEST(Ceiling, DoesNotDropBetweenTheCrestsOfALowNote) {
    GapAudio sound(1);
    std::ranges::copy(sine(3 * frame_samples, 40), sound.at(0, -frame_samples, 3 * frame_samples).begin());
    EXPECT_EQ(measure_ceiling(sound).drops_db, Ceiling{}.drops_db);
}

}  // namespace
}  // namespace ghostnote::testing
