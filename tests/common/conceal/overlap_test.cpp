#include "common/conceal/overlap.hpp"

#include <algorithm>
#include <vector>

#include <gtest/gtest.h>

#include "common/dsp/vector.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

// This checks the window, the mirror's sign, the emphasis and the silent packet against libopus itself.
TEST(OverlapJoiner, APerfectFillGivesBackTheDecodeWithNoLoss) {
    constexpr int frames = 8;
    constexpr int lost = 4;
    std::vector<float> input = sine(std::size_t{frames} * frame_samples, 300);
    add_scaled(input, sine(input.size(), 5000), 0.5F);
    Encoder encoder({.channels = 1, .bitrate = 256'000});
    Decoder whole(1);
    std::vector<Bytes> packets;
    std::vector<float> clean(input.size());
    const auto frame_of = [](std::vector<float>& sound, int frame) {
        return std::span(sound).subspan(frame * frame_samples, frame_samples);
    };
    for (int frame = 0; frame < frames; ++frame) {
        const ByteView packet = encoder.encode(frame_of(input, frame));
        packets.emplace_back(packet.begin(), packet.end());
        ASSERT_TRUE(whole.decode(packet, frame_of(clean, frame)));
    }

    GapAudio fill(1);
    std::copy_n(&clean[lost * frame_samples], spoiled_samples, fill.at(0, 0, spoiled_samples).begin());
    Decoder decoder(1);
    OverlapJoiner joiner(1, true);
    std::vector<float> heard(input.size());
    for (int frame = 0; frame < frames; ++frame) {
        if (frame == lost) {
            decoder.skip(frame_of(heard, frame));
            joiner.join_lost(fill, frame_of(heard, frame));
        } else {
            ASSERT_TRUE(decoder.decode(packets[frame], frame_of(heard, frame)));
            joiner.join_received(frame_of(heard, frame));
        }
    }
    EXPECT_GT(snr_db(clean, heard), 80);
}

}  // namespace
}  // namespace ghostnote::testing
