// The client's keys for the switch, the loss and the volume.
#include <cstring>
#include <numeric>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "tests/end_to_end/streaming/programs.hpp"
#include "tests/end_to_end/streaming/terminal.hpp"

namespace ghostnote::testing {
namespace {

class ClientKeys : public Programs {
protected:
    /// The energy that the sound card is given, when these keys have been typed ahead of the first sound.
    double energy_after(std::string_view keys, std::vector<std::string> flags) {
        // ALSA's null device takes silence as fast as it is offered, so that is left out of the file.
        const std::string filter = scratch.write("filter.py",
                                                 "import sys\n"
                                                 "while block := sys.stdin.buffer.read(4096):\n"
                                                 "    if block.count(0) < len(block):\n"
                                                 "        sys.stdout.buffer.write(block)\n");
        const auto card = alsa(fmt::format(
            R"(pcm.default {{ type file; slave.pcm {{ type null }}; format raw; file "|python3 '{}' > '{}'" }})",
            filter, path("card.raw")));
        const Terminal terminal;
        terminal.type(keys);
        flags.insert(flags.begin(), {client, url, "--recover", "none", "--buffer", "1000"});
        EXPECT_EQ(Process(terminal.around(flags), card).finish().status, 0);
        const std::string bytes = contents(path("card.raw"));
        std::vector<float> sound(bytes.size() / sizeof(float));
        std::memcpy(sound.data(), bytes.data(), sound.size() * sizeof(float));
        return std::inner_product(sound.begin(), sound.end(), sound.begin(), 0.0);
    }
};

TEST_F(ClientKeys, EachSaysHowThingsStandAndThatAskingAgainHidesTheLoss) {
    serve(30);
    const Terminal terminal;
    Process listener(terminal.around({client, url}), alsa("pcm.default { type null }"));
    ASSERT_TRUE(terminal.shows("s switches between Ghostnote and stock Opus"));
    for (const auto& [keys, message] :
         std::vector<std::pair<std::string, std::string>>{{"l", "losing 2% of the packets"},
                                                          {"", "start with --recover none"},
                                                          {"lllllll", "losing 50% of the packets"},
                                                          {"kkkkkk", "losing no packets"},
                                                          {"s", "stock Opus fills the gaps"},
                                                          {"", "stock Opus  lost"},
                                                          {"s", "Ghostnote fills the gaps"},
                                                          {"--\x1b[B", "volume -9 dB"},
                                                          {std::string(20, '-'), "volume off"},
                                                          {"+", "volume -45 dB"}}) {
        terminal.type(keys);
        ASSERT_TRUE(terminal.shows(message)) << message;
    }
    terminal.type("q");
    EXPECT_EQ(listener.finish().status, 0);
}

TEST_F(ClientKeys, TheLossKeyLosesThePacketsThatTheFlagWould) {
    serve(2);
    const auto concealed = [&] { return nlohmann::json::parse(contents(path("stats")))["frames"]["concealed"]; };
    energy_after("llll", {"--stats", path("stats")});
    const int by_key = concealed();
    run({tool, "simulate", input, "-o", out, "--recover", "none", "--loss", "random:20", "--stats", path("stats")});
    EXPECT_GT(by_key, 10);
    EXPECT_NEAR(by_key, concealed().get<int>(), 3);  // The first packets may come before the key is read.
}

TEST_F(ClientKeys, TheSwitchAndTheVolumeReachTheSoundCard) {
    serve(1);
    const std::vector<std::string> gaps{"--conceal", "silence", "--loss", "outage:40:100"};
    const double with_gaps = energy_after("", gaps);
    EXPECT_NEAR(energy_after("--", gaps) / with_gaps, 0.25, 0.05);
    EXPECT_GT(energy_after("s", gaps) / with_gaps, 1.3);
}

}  // namespace
}  // namespace ghostnote::testing
