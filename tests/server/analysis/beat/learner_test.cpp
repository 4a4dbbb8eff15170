#include "server/analysis/beat/learner.hpp"

#include <gmock/gmock.h>

#include "tests/server/analysis/beat/drums.hpp"

namespace ghostnote::testing {
namespace {

using Patience = OnsetDetector::Patience;

TEST(BeatLearner, GivesEachKindOfDrumItsOwnEntryAsSoonAsItIsHeard) {
    for (const auto& [patience, most_late] : {std::pair(Patience::full, 7300), std::pair(Patience::brief, 3460)}) {
        const std::vector<float> sound = drum_pattern(12);
        std::vector<Hit> hits;
        SampleIndex pushed = 0;
        BeatLearner learner(3, patience, [&, most_late = most_late](const Hit& hit) {
            EXPECT_LT(pushed - hit.start, most_late);
            hits.push_back(hit);
        });
        for (; pushed + 48 <= std::ssize(sound); pushed += 48) {
            learner.push(std::span(sound).subspan(pushed, 48));
        }
        ASSERT_EQ(hits.size(), 12);
        EXPECT_EQ(learner.codebook().size(), 3);
        for (int stroke = 0; stroke < 12; ++stroke) {
            EXPECT_EQ(hits[stroke].entry, stroke % 3);
            EXPECT_NEAR(hits[stroke].start, pattern_start + stroke * pattern_spacing, 100);
        }
    }
}

TEST(BeatLearner, ReplacesAnEntryOnlyOnceItHasLongBeenSilent) {
    std::vector<float> sound(BeatLearner::hold_samples + 3 * sample_rate);
    add_drum(sound, Drum::kick, sample_rate / 2);
    add_drum(sound, Drum::hat, sample_rate);
    add_drum(sound, Drum::hat, BeatLearner::hold_samples + 2 * sample_rate);
    std::vector<BeatParameters> entries;
    BeatLearner learner(1, Patience::full, [&](const Hit&) { entries.push_back(learner.codebook().at(0)); });
    learner.push(sound);
    ASSERT_EQ(entries.size(), 3);
    EXPECT_EQ(entries[1], entries[0]);
    EXPECT_NE(entries[2], entries[0]);
}

}  // namespace
}  // namespace ghostnote::testing
