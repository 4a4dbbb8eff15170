#pragma once

#include <complex>
#include <numbers>

#include <gmock/gmock.h>

#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"

// What the tests of the built programs share.
namespace ghostnote {

inline const std::string tool = testing::program_file("ghostnote");
inline const std::string server_program = testing::program_file("ghostnote-server");
inline const std::string client = testing::program_file("ghostnote-client");

inline constexpr double left_hz = 440;
inline constexpr double right_hz = 1000;

inline Audio two_tones(int seconds) {
    const auto left = testing::sine(seconds * sample_rate, left_hz);
    const auto right = testing::sine(seconds * sample_rate, right_hz);
    Audio audio{.channels = 2};
    for (std::size_t i = 0; i < left.size(); ++i) {
        audio.interleaved.insert(audio.interleaved.end(), {left[i], right[i]});
    }
    return audio;
}

/// The amplitude of a tone in one channel. Each tenth of a second is measured alone, so a gap costs only its length.
inline double amplitude(const Audio& audio, int channel, double hz) {
    constexpr std::size_t block = sample_rate / 10;
    double total = 0;
    for (std::size_t start = 0; start + block <= audio.samples(); start += block) {
        std::complex<double> sum;
        for (std::size_t i = start; i < start + block; ++i) {
            const double value = audio.interleaved[i * audio.channels + channel];
            sum += value * std::polar(1.0, 2 * std::numbers::pi * hz * static_cast<double>(i) / sample_rate);
        }
        total += 2 * std::abs(sum);
    }
    return total / static_cast<double>(audio.samples());
}

inline void expect_two_tones(const Audio& audio, double seconds) {
    ASSERT_EQ(audio.channels, 2);
    EXPECT_NEAR(static_cast<double>(audio.samples()) / sample_rate, seconds, 0.1);
    EXPECT_GT(amplitude(audio, 0, left_hz), 0.4);
    EXPECT_GT(amplitude(audio, 1, right_hz), 0.4);
    EXPECT_LT(amplitude(audio, 0, right_hz), 0.02);
    EXPECT_LT(amplitude(audio, 1, left_hz), 0.02);
}

inline Audio read_clean(const std::string& path) {
    return read_audio(path, [](std::string_view warning) { ADD_FAILURE() << warning; });
}

inline void expect_failure(const testing::Outcome& outcome, int status, const std::string& cause) {
    EXPECT_EQ(outcome.status, status);
    EXPECT_THAT(outcome.err, ::testing::AllOf(::testing::HasSubstr(cause), ::testing::MatchesRegex("[^\n]+\n")));
}

class Programs : public ::testing::Test {
protected:
    /// Starts a server with one input. A long one is plain, which is quick to prepare.
    testing::Process& serve(int seconds) {
        write_audio(input, two_tones(seconds));
        std::vector<std::string> command{server_program, input, "--listen", "127.0.0.1:0", "--no-cache"};
        if (seconds > 5) {
            command.emplace_back("--plain");
        }
        testing::Process& process = server_.emplace(command);
        url = process.read_line();
        return process;
    }

    /// An environment in which ALSA has nothing but this configuration.
    std::vector<std::string> alsa(const std::string& configuration) const {
        return {"ALSA_CONFIG_PATH=" + scratch.write("alsa.conf", configuration), "JACK_NO_START_SERVER=1",
                "JACK_DEFAULT_SERVER=none"};
    }

    [[nodiscard]] std::string path(const std::string& name) const { return scratch / name; }

    testing::ScratchFolder scratch;
    std::string input = path("été #1 100%.wav");
    std::string out = path("out.wav");
    std::string url;

private:
    std::optional<testing::Process> server_;
};

}  // namespace ghostnote
