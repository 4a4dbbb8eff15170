#include <gtest/gtest.h>

#include "common/measure/damage.hpp"
#include "tests/end_to_end/browser/stand.hpp"

namespace ghostnote::testing {
namespace {

TEST(WebModule, RepairsWithinOnePercentOfTheNativeClient) {
    if (!is_installed("node") || !std::filesystem::exists(module_file())) {
        GTEST_SKIP() << "Node is not installed, or the WebAssembly module was not built";
    }
    const Audio music = compose(8, 1);
    const Track track = track_of(music, {.threads = 1});  // Or CI would run it under TSan, which has no module.
    for (const char* loss : {"random:10", "burst:15:4"}) {
        VirtualPage page(track, {.asks_again = false}, loss);
        page.run();
        const Played native = play(track, {.receiver = {.recovery = Recovery::none},
                                           .network = {.loss = pattern(loss, VirtualPage::loss_seed)}});
        const Damage expected = measure_damage(music, {.channels = 2, .interleaved = native.sound});
        const Damage damage = measure_damage(music, {.channels = 2, .interleaved = replay_in_module(page).frames});
        EXPECT_GT(native.stats.concealed_frames(), 25);
        EXPECT_NEAR(damage.envelope / expected.envelope, 1, 0.01) << loss;
        EXPECT_NEAR(damage.detail / expected.detail, 1, 0.01) << loss;
    }
}

}  // namespace
}  // namespace ghostnote::testing
