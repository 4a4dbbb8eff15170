#include "tools/sound/texture/fit.hpp"

#include <algorithm>
#include <cmath>

#include <gmock/gmock.h>

#include "common/dsp/correlation.hpp"
#include "common/dsp/vector.hpp"
#include "common/files/audio_reader.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/signals.hpp"
#include "tests/support/textures.hpp"
#include "tests/tools/sound/texture/rendered.hpp"
#include "tools/sound/texture/model_file.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

std::array<std::vector<float>, 2> split(std::span<const float> stereo) {
    std::array<std::vector<float>, 2> channels;
    for (std::size_t i = 0; i < stereo.size(); ++i) {
        channels[i % 2].push_back(stereo[i]);
    }
    return channels;
}

TEST(TextureModel, BurstsOfTwoMillisecondsStayShortOnlyThroughTheirEnvelopes) {
    const Audio original = crackle(3);
    TextureModel model = fit_texture(original, "crackle");
    const std::vector<float> sound = rendered(model, 10);
    EXPECT_NEAR(level_db(sound), level_db(original.interleaved), 2);
    EXPECT_NEAR(brightness_db(sound), brightness_db(original.interleaved), 1);
    EXPECT_GT(concentration(sound, 48, 0.04), 0.8);  // 4 ms for each burst.
    std::ranges::fill(model.envelopes, std::array<ReflectionCode, envelope_order>{});
    EXPECT_LT(concentration(rendered(model, 10), 48, 0.04), 0.5);
}

TEST(TextureModel, TwoKindsOfEventGetTheirOwnRates) {
    Audio audio{.rate = low_rate, .interleaved = white_noise(20 * low_rate, 1, 0.001F)};
    for (std::size_t slot = 0; slot < 80; ++slot) {  // Three ticks and one long rush in each second.
        const std::size_t length = slot % 4 == 0 ? 1200 : 40;
        add_scaled(std::span(audio.interleaved).subspan(200 + slot * 2000, length), white_noise(length, slot + 2),
                   1.0F);
    }
    std::array<double, 2> per_second{};
    for (const TextureEventClass& kind : fit_texture(audio, "two").classes) {
        const auto is_long = [](const TextureEvent& event) { return event.size() > 8; };
        const bool long_class = is_long(kind.events.front());
        EXPECT_EQ(std::ranges::count_if(kind.events, is_long), long_class ? std::ssize(kind.events) : 0);
        if (std::ranges::max(kind.events.back(), {}, &EventFrame::gain).gain > max_event_gain - 30) {
            per_second[long_class ? 1 : 0] += kind.events_per_hour / 3600.0;
        }
    }
    EXPECT_NEAR(per_second[0], 3, 0.2);
    EXPECT_NEAR(per_second[1], 1, 0.1);
}

TEST(TextureModel, StereoKeepsItsBalanceAndWidth) {
    const std::vector<float> a = white_noise(low_rate, 1);
    const std::vector<float> b = white_noise(low_rate, 2);
    for (const auto& [same, other] : {std::pair{1.0F, 0.0F}, {0.0F, 1.0F}, {-1.0F, 0.0F}, {0.2F, 0.2F}}) {
        Audio audio{.rate = low_rate, .channels = 2};
        for (std::size_t i = 0; i < a.size(); ++i) {
            audio.interleaved.insert(audio.interleaved.end(), {a[i], same * a[i] + other * b[i]});
        }
        const auto before = split(audio.interleaved);
        const auto after = split(rendered(fit_texture(audio, "stereo"), 5));
        EXPECT_NEAR(level_db(after[0]), level_db(before[0]), 1) << same;
        EXPECT_NEAR(level_db(after[1]), level_db(before[1]), 1) << same;
        EXPECT_NEAR(correlation(after[0], after[1]), correlation(before[0], before[1]), 0.05) << same;
    }
}

TEST(TextureModel, OneSoundInSilenceKeepsItsLevel) {
    Audio audio{.rate = low_rate, .interleaved = std::vector<float>(60 * low_rate)};
    add_scaled(std::span(audio.interleaved).subspan(100'000, 800), white_noise(800, 1), 1.0F);
    EXPECT_NEAR(level_db(rendered(fit_texture(audio, "one"), 240)), level_db(audio.interleaved), 3);
}

TEST(TextureModel, ManyEventsStillFitTheFile) {
    const TextureModel model = fit_texture(crackle(100, low_rate), "long");
    EXPECT_LE(write_texture_model(model).size(), fitted_model_bytes);
    EXPECT_NEAR(level_db(rendered(model, 30)), level_db(crackle(30, low_rate).interleaved), 2);
}

TEST(TextureModel, RefusesShortAndSilentSound) {
    const auto refusal = [](const Audio& audio) { return error_from([&] { fit_texture(audio, "in.wav"); }); };
    EXPECT_THAT(refusal({}), HasSubstr("in.wav: too short"));
    EXPECT_THAT(refusal(crackle(0.49)), HasSubstr("in.wav: too short"));
    EXPECT_THAT(refusal({.interleaved = std::vector<float>(48'000)}), HasSubstr("in.wav: it is silent"));
    EXPECT_THAT(refusal({.interleaved = std::vector<float>(48'000, 0.3F)}), HasSubstr("in.wav: it is silent"));
    EXPECT_EQ(refusal(crackle(0.5, min_texture_rate)), "no error");
}

TEST(TextureModel, RecordingsKeepTheirLevelColourAndGrain) {
    if (!corpus()) {
        GTEST_SKIP() << "GHOSTNOTE_CORPUS is not set";
    }
    for (const std::string name : {"fire", "footsteps", "rain"}) {
        const Audio audio = read_audio(*corpus() / "texture" / (name + ".flac"), {}, ReadRate::original);
        const TextureModel model = fit_texture(audio, name);
        const std::vector<float> sound = rendered(model, 20);
        EXPECT_NEAR(level_db(sound), level_db(audio.interleaved), 2) << name;
        EXPECT_NEAR(brightness_db(sound), brightness_db(audio.interleaved), 2) << name;
        EXPECT_NEAR(concentration(sound, 512, 0.1), concentration(audio.interleaved, 512, 0.1), 0.12) << name;
    }
}

}  // namespace
}  // namespace ghostnote::testing
