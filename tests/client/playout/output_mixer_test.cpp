#include "client/playout/output_mixer.hpp"

#include <gtest/gtest.h>

#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"
#include "tests/support/streams.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote::testing {
namespace {

TEST(OutputMixer, NoChangeMakesAStepAndEachIsCompleteWithinAFrame) {
    const std::vector<float> repaired(2 * frame_samples, 1);
    const std::vector<float> stock(2 * frame_samples, -1);
    check_property([&] {
        OutputMixer mixer;
        std::vector<float> mixed(repaired.size());
        float last = 1;
        for (const auto& [is_stock, level] : *rc::gen::arbitrary<std::vector<std::pair<bool, std::uint8_t>>>()) {
            const float gain = static_cast<float>(level) / 255;
            const AllocationCounter allocations;
            mixer.set_stock(is_stock);
            mixer.set_gain(gain);
            mixer.mix(repaired, stock, 2, mixed);
            const std::size_t count = allocations.count();
            float largest_step = 0;
            for (const float value : mixed) {
                largest_step = std::max(largest_step, std::abs(value - std::exchange(last, value)));
            }
            RC_ASSERT(count == 0U);
            RC_ASSERT(largest_step < 3.01F / OutputMixer::ramp_samples);
            RC_ASSERT(last == (is_stock ? -gain : gain));
        }
    });
}

TEST(OutputMixer, TheSwitchGivesExactlyWhatEachMethodMakesOfTheSameLosses) {
    const Track track = music_track(2);
    const auto heard = [&](Method method, bool has_switch) {
        constexpr std::size_t flip_at = 2 * sample_rate;
        OutputMixer mixer;
        std::vector<float> sound;
        const auto hear = [&](std::span<const float> samples) {
            append_to(sound)(samples);
            mixer.set_stock(sound.size() + 4 * frame_samples >= flip_at);
        };
        SimulationSettings settings{
            .receiver = {.method = method, .recovery = Recovery::none, .with_stock = has_switch}};
        settings.network.loss = LossPattern(parse_loss_model("random:20"), 1);
        simulate(track, settings, {.sink = hear, .mixer = has_switch ? &mixer : nullptr});
        return std::pair(std::vector(sound.begin(), sound.begin() + flip_at - 4 * frame_samples),
                         std::vector(sound.begin() + flip_at, sound.end()));
    };
    const auto switched = heard(Method::automatic, true);
    const auto repaired = heard(Method::automatic, false);
    EXPECT_TRUE(switched.first == repaired.first);
    EXPECT_FALSE(switched.second == repaired.second);
    EXPECT_TRUE(switched.second == heard(Method::opus, false).second);
}

}  // namespace
}  // namespace ghostnote::testing
