#pragma once

#include <fmt/format.h>

#include "tests/end_to_end/operating/fixture.hpp"
#include "tools/lab/compose/compose.hpp"

// What the tests of `--live` and `--multicast` share.
namespace ghostnote::testing {

using Words = std::vector<std::string>;

inline Words joined(Words first, const Words& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

inline Audio last_seconds(Audio audio, int seconds) {
    const auto kept = std::min<std::ptrdiff_t>(std::ssize(audio.interleaved), seconds * sample_rate * audio.channels);
    audio.interleaved.erase(audio.interleaved.begin(), audio.interleaved.end() - kept);
    return audio;
}

/// The largest step by which the left channel leaves the course of its tone. A lost or repeated packet shows in it.
inline double worst_glitch(const Audio& audio) {
    const double turn = 2 * std::cos(2 * std::numbers::pi * left_hz / sample_rate);
    const auto at = [&audio](std::size_t i) { return audio.interleaved[i * audio.channels]; };
    double worst = 0;
    for (std::size_t i = 2; i < audio.samples(); ++i) {
        worst = std::max(worst, std::abs(at(i) - turn * at(i - 1) + at(i - 2)));
    }
    return worst;
}

/// A recording of a live stream may begin with the silence that came before the source, so its end is what counts.
inline void expect_ends_in_two_tones(const std::string& file) {
    const Audio end = last_seconds(read_clean(file), 1);
    expect_two_tones(end, 1);
    EXPECT_LT(worst_glitch(end), 0.02);
}

/// Whether most of the lost frames were made again from what the server said of them, and not by repetition.
inline bool was_rebuilt_from_descriptions(const nlohmann::json& stats) {
    const nlohmann::json& ways = stats["concealed"];
    const int rebuilt = ways["beat"].get<int>() + ways["texture"].get<int>() + ways["texture-model"].get<int>();
    return 2 * rebuilt > stats["frames"]["concealed"].get<int>();
}

inline bool was_corrected_from_redundancy(const nlohmann::json& stats) {
    return stats["corrected"]["parity"] > 0;
}

class LiveProgram : public ServerProgram {
protected:
    void SetUp() override {
        if (!is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
        write_audio(input, two_tones(1));
    }

    /// Makes the input a piece with drums, in place of the two tones. It is long, since the pointers of a short loop
    /// all go back by its length, to sound that a new listener has not heard.
    void use_music() const { write_audio(input, compose(30, 1)); }

    /// Sends the input round and round for two minutes. Unless `-re` is among the flags, it goes as fast as the server
    /// takes it, so a loaded machine does not make it late.
    [[nodiscard]] Words ffmpeg_source(const Words& output, const Words& flags = {}) const {
        return joined(joined({"env", "no_proxy=*", "ffmpeg", "-nostdin", "-y", "-v", "fatal"}, flags),
                      joined({"-stream_loop", "-1", "-i", input, "-t", "120"}, output));
    }

    /// Goes before a command, and pipes the output of `source` into it. The source ends when its pipe breaks.
    static Words piped_from(const Words& source) {
        return joined(
            {"bash", "-c", R"(exec "${@:$0+1}" < <(exec "${@:1:$0}" 2>/dev/null))", std::to_string(source.size())},
            source);
    }

    [[nodiscard]] Words piped_wav(const Words& flags = {}) const {
        return piped_from(ffmpeg_source({"-f", "wav", "-"}, flags));
    }

    [[nodiscard]] static bool input_becomes(const RunningServer& server, bool is_up) {
        return eventually([&] { return server.metric("live_input_up") == (is_up ? 1 : 0); });
    }

    [[nodiscard]] static bool title_becomes(const RunningServer& server, const std::string& title) {
        return eventually([&] { return timeline_of(server)["title"] == title; });
    }

    static nlohmann::json timeline_of(const RunningServer& server) {
        return nlohmann::json::parse(server.get("/timeline.json?stream=live&frame=0").body);
    }

    /// Our client, which writes `out` and its statistics.
    [[nodiscard]] Words recording(const std::string& stream, int seconds, const Words& flags = {}) const {
        return listening_to(stream, joined({"--duration", std::to_string(seconds), "--stats", stats_file}, flags));
    }

    [[nodiscard]] nlohmann::json stats() const { return nlohmann::json::parse(contents(stats_file)); }

    /// Runs a command that should succeed, and gives its messages.
    static std::string succeed(const Words& command) {
        const Outcome outcome = run(command);
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return outcome.err;
    }

    void expect_plays_two_tones(const RunningServer& server) const {
        ASSERT_TRUE(input_becomes(server, true));
        succeed(recording(server.url, 2));
        expect_ends_in_two_tones(out);
    }

    /// A source that keeps to real time is late whenever the machine is, and the server then rightly sends silence.
    [[nodiscard]] bool is_heard_in_the_end(const RunningServer& server, double hz) const {
        return input_becomes(server, true) && eventually([&] {
                   return run(recording(server.url, 2)).status == 0 &&
                          amplitude(last_seconds(read_clean(out), 1), 0, hz) > 0.4;
               });
    }

    /// Records with `listening` until the statistics are as wanted, since a loaded machine rightly sheds the analysis.
    template <typename Condition>
    void expect_in_the_end(const Words& listening, const Condition& is_wanted) const {
        EXPECT_TRUE(eventually([&] {
            succeed(listening);
            return HasFailure() || is_wanted(stats());
        })) << stats();
        EXPECT_EQ(stats()["discarded"]["ignored"], 0);
        EXPECT_EQ(stats()["discarded"]["parts"], 0);
    }

    /// What follows GStreamer's source, to write two seconds to `file`.
    static Words gstreamer_sink(const std::string& file) {
        return {"!",        "rtpopusdepay",    "!", "opusdec", "!", "identity", "eos-after=101", "!", "wavenc", "!",
                "filesink", "location=" + file};
    }

    std::string stats_file = path("stats.json");
};

}  // namespace ghostnote::testing
