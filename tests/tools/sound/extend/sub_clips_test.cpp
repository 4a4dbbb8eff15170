#include "tools/sound/extend/sub_clips.hpp"

#include <algorithm>
#include <set>

#include <gmock/gmock.h>

#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/recordings.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

std::vector<SubClip> clips_of(const Audio& audio) {
    const Recording recording = recording_of(audio);
    return cut_sub_clips(measure_cepstra(recording, {0, recording.length()}));
}

TEST(SubClips, BeginJustBeforeTheSoundChanges) {
    Audio audio{.interleaved = white_noise(15 * sample_rate, 1, 0.01F)};
    constexpr SampleIndex change = 7 * sample_rate + 123;
    add_scaled(part(audio, {change, change + sample_rate}), sine(sample_rate, 700), 1);
    EXPECT_TRUE(std::ranges::any_of(clips_of(audio), [](const SubClip& clip) {
        return clip.stretch.start <= change && clip.stretch.start > change - 2000;
    }));
}

TEST(Walk, UsesEverySubClipAndHasNoPeriod) {
    const std::vector<SubClip> clips = clips_of(compose(10, 1));
    for (std::uint64_t seed = 0; seed < 10; ++seed) {
        Walk walk(clips, seed);
        std::vector<std::size_t> order(30 * clips.size());
        std::ranges::generate(order, [&] { return walk.next(); });
        EXPECT_EQ(std::set(order.begin(), order.begin() + 3 * std::ssize(clips)).size(), clips.size());
        for (std::size_t period = 1; period < order.size() / 2; ++period) {
            std::size_t repeats = 0;
            for (std::size_t i = period; i < order.size(); ++i) {
                repeats += order[i] == order[i - period] ? 1 : 0;
            }
            ASSERT_LT(repeats, (order.size() - period) / 4) << "seed " << seed << ", period " << period;
        }
    }
}

}  // namespace
}  // namespace ghostnote::testing
