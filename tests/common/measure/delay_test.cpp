#include "common/measure/delay.hpp"

#include <algorithm>

#include <gtest/gtest.h>

#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

TEST(Delay, IsFoundEitherWayThroughNoiseHolesAndInversion) {
    const Audio music = compose(3, 1);
    for (const SampleIndex delay : {0, 1, 312, -4801, 2 * sample_rate}) {
        Audio copy = music;
        copy.interleaved.resize(copy.interleaved.size() + 2 * std::max<SampleIndex>(delay, 0));
        copy = align_copy(copy, music, -delay);
        std::fill_n(copy.interleaved.end() - 40'000, 20'000, 0.0F);
        Audio heard{.channels = 2, .interleaved = white_noise(copy.interleaved.size(), 1, 0.02F)};
        add_scaled(heard.interleaved, copy.interleaved, -0.5F);
        EXPECT_EQ(find_delay(music, heard), delay);
    }
    EXPECT_EQ(find_delay(music, {.interleaved = std::vector<float>(100)}), 0);
}

TEST(Delay, OfALongLoopIsNotOffByWholeTurns) {
    const std::vector<float> turn = white_noise(sample_rate, 1);
    Audio loop;
    for (int second = 0; second < 75; ++second) {
        loop.interleaved.insert(loop.interleaved.end(), turn.begin(), turn.end());
    }
    Audio heard = loop;
    std::fill_n(heard.interleaved.begin(), sample_rate / 4, 0.0F);
    heard.interleaved.insert(heard.interleaved.begin(), 100'000, 0.0F);
    EXPECT_EQ(find_delay(loop, heard), 100'000);
}

TEST(Delay, AnAlignedCopyHasTheOriginalsShape) {
    const Audio mono{.interleaved = {1, 2, 3}};
    const Audio stereo{.channels = 2, .interleaved = {1, 3, 5, 7}};
    EXPECT_EQ(align_copy(mono, stereo, -1).interleaved, (std::vector<float>{0, 2, 6}));
    EXPECT_EQ(align_copy(stereo, mono, 2).interleaved, (std::vector<float>{3, 3, 0, 0}));
}

}  // namespace
}  // namespace ghostnote::testing
