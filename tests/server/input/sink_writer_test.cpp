#include "server/input/sink_writer.hpp"

#include "tests/server/input/fixture.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

class SinkWriting : public ::testing::Test {
protected:
    RecordingSink sink;
    StopSignal stop;
    SinkWriter writer{sink, stop};
    std::vector<Speaker> mono = wav_speakers(1);
};

TEST_F(SinkWriting, AToneAtAnyUsualRateKeepsItsPitchAndItsPlace) {
    constexpr std::size_t fifth = sample_rate / 5;
    for (const int rate : {8'000, 22'050, 44'100, 48'000, 96'000, 192'000}) {
        const std::size_t start = sink.now().sound.size();
        writer.write({rate, mono, sine(rate / 5, 1000.0 * sample_rate / rate)});
        EXPECT_NEAR(writer.end_source(), fifth, 1) << rate;
        const std::vector<float> sound = sink.now().sound;
        const std::vector<float> ideal = sine(fifth, 1000);
        EXPECT_GT(snr_db(std::span(ideal).subspan(1000, 7000), std::span(sound).subspan(start + 1000, 7000)), 90)
            << rate;
    }
}

TEST_F(SinkWriting, ResamplingHoldsBackAtMostFiftySamplesOfTheLowerRate) {
    for (const int rate : {8'000, 44'100, 96'000}) {
        const std::size_t start = sink.now().sound.size();
        const std::vector<float> block(37);
        for (int written = 37; written < 4000; written += 37) {
            writer.write({rate, mono, block});
            const double given = static_cast<double>(sink.now().sound.size() - start) / sample_rate;
            ASSERT_LE(static_cast<double>(written) / rate - given, 50.0 / std::min(rate, sample_rate)) << rate;
        }
        writer.end_source();
    }
}

TEST_F(SinkWriting, AChangeOfRateLosesNoSound) {
    writer.write({44'100, mono, std::vector<float>(4410)});
    writer.write({48'000, mono, std::vector<float>(4800)});
    writer.write({32'000, mono, std::vector<float>(3200)});
    EXPECT_NEAR(writer.end_source(), 3 * 4800, 2);
    EXPECT_EQ(writer.end_source(), 0);
    EXPECT_EQ(sink.now().sources_ended, 1);
}

TEST_F(SinkWriting, AClosedSinkOrAStopEndsTheWriting) {
    const std::vector<float> second(sample_rate);
    sink.open = false;
    EXPECT_THROW(writer.write({sample_rate, mono, second}), InputStopped);
    sink.open = true;
    stop.raise();
    EXPECT_THROW(writer.write({sample_rate, mono, second}), InputStopped);
    EXPECT_EQ(sink.now().sound.size(), frame_samples);
}

TEST(SinkWriter, ChannelsAreMixedToTheSinks) {
    EXPECT_EQ(decoded(wav_start() + pcm_16({100}), {}, 2).sound, as_floats({100, 100}));
    EXPECT_EQ(decoded(wav_start({}, 2) + pcm_16({100, 300}), {}, 1).sound, as_floats({200}));
    const std::string right_surround = wav_start({}, 6) + pcm_16({0, 0, 0, 0, 0, 16384});
    EXPECT_THAT(decoded(right_surround, {}, 2).sound, ::testing::ElementsAre(0, ::testing::Gt(0.1F)));
}

TEST(SinkWriter, AnyFloatsBecomeWholeFiniteSamples) {
    check_property([](std::vector<float> values) {
        values.insert(values.begin(), {0, NAN, INFINITY, -3e38F, 3e38F, 3e38F});
        const PcmFormat format{*rc::gen::element(8'000, 44'100, 48'000), PcmEncoding::float32, *rc::gen::inRange(1, 7)};
        const std::string bytes(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(float));
        const std::vector<float> sound = decoded(bytes, format, 2).sound;
        RC_ASSERT(sound.size() % 2 == 0U);
        RC_ASSERT(std::ranges::all_of(sound, [](float value) { return std::abs(value) <= 2; }));
    });
}

}  // namespace
}  // namespace ghostnote::testing
