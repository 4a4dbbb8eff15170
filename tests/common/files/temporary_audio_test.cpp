#include "common/files/temporary_audio.hpp"

#include <vector>

#include <gmock/gmock.h>

namespace ghostnote::testing {
namespace {

std::vector<float> values_from(const TemporaryAudio& audio, SampleIndex start, SampleIndex samples) {
    std::vector<float> values(samples * audio.channels(), 9);
    audio.read(start, values);
    return values;
}

TEST(TemporaryAudio, GivesBackWhatWasAppendedOrOverwritten) {
    TemporaryAudio audio(2, "cannot keep it");
    audio.append(std::vector<float>{1, 2, 3, 4});
    audio.write(0, std::vector<float>{5, 6});
    audio.append(std::vector<float>{7, 8});
    EXPECT_EQ(audio.length(), 3);
    EXPECT_THAT(values_from(audio, 0, 3), ::testing::ElementsAre(5, 6, 3, 4, 7, 8));
}

TEST(TemporaryAudio, IsSilentBeyondEitherEnd) {
    TemporaryAudio audio(2, "cannot keep it");
    audio.append(std::vector<float>{1, 2});
    EXPECT_THAT(values_from(audio, -1, 3), ::testing::ElementsAre(0, 0, 1, 2, 0, 0));
    EXPECT_THAT(values_from(audio, -5, 2), ::testing::Each(0));
    EXPECT_THAT(values_from(audio, 5, 2), ::testing::Each(0));
}

}  // namespace
}  // namespace ghostnote::testing
