#pragma once

#include <array>
#include <cmath>
#include <filesystem>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

#include <gmock/gmock.h>
#include <sys/stat.h>

#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"

namespace ghostnote::testing {

/// For each channel. The fourth is the low-frequency channel of 5.1, which lossy encoders filter.
inline constexpr std::array<double, 8> tone_hz{170, 310, 700, 60, 1100, 1500, 2100, 2900};

/// A different tone in each channel. They fade in and out, so that the sound is the same at any rate.
inline Audio tones(int channels, int rate = sample_rate, double seconds = 0.5) {
    Audio audio{.rate = rate, .channels = channels};
    for (int i = 0; i < std::lround(seconds * rate); ++i) {
        const double time = static_cast<double>(i) / rate;
        const double amplitude = 0.5 * std::pow(std::sin(std::numbers::pi * time / seconds), 2);
        for (int channel = 0; channel < channels; ++channel) {
            const double phase = 2 * std::numbers::pi * tone_hz.at(channel) * time;
            audio.interleaved.push_back(static_cast<float>(amplitude * std::sin(phase)));
        }
    }
    return audio;
}

/// The samples in another program's raw output.
inline std::vector<float> floats_in(const std::string& bytes) {
    std::vector<float> values(bytes.size() / sizeof(float));
    bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(float));
    return values;
}

class FileTest : public ::testing::Test {
protected:
    Audio read(const std::string& path, ReadRate rate = ReadRate::stream) {
        return read_audio(path, collect_into(warnings), rate);
    }

    std::string refusal(const std::string& path) {
        return error_from([&] { read(path); });
    }

    std::string save(const std::string& name, const Audio& audio) {
        write_audio(folder / name, audio);
        return folder / name;
    }

    /// The file gives `audio` with no warning: as long, as loud, and not shifted.
    void expect_sound(const std::string& path, const Audio& audio, double least_snr_db) {
        const Audio got = read(path);
        ASSERT_EQ(got.channels, audio.channels) << path;
        ASSERT_EQ(got.samples(), audio.samples()) << path;
        EXPECT_GT(snr_db(audio.interleaved, got.interleaved), least_snr_db) << path;
        EXPECT_THAT(warnings, ::testing::IsEmpty()) << path;
    }

    /// What comes out of a FIFO while `work` writes to it.
    template <typename Work>
    std::string through_fifo(const std::string& name, const Work& work) {
        const std::string fifo = folder / name;
        EXPECT_EQ(::mkfifo(fifo.c_str(), 0600), 0);
        std::string received;
        std::jthread reader([&] { received = contents(fifo); });
        work(fifo);
        reader.join();
        EXPECT_TRUE(std::filesystem::is_fifo(fifo));
        return received;
    }

    ScratchFolder folder;
    std::vector<std::string> warnings;
};

/// For files as another program writes them.
class FfmpegFileTest : public FileTest {
protected:
    void SetUp() override {
        if (!is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
    }

    /// Returns what ffmpeg writes to standard output.
    static std::string ffmpeg(std::vector<std::string> words) {
        words.insert(words.begin(), {"ffmpeg", "-v", "error", "-y"});
        const Outcome outcome = run(words);
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        return outcome.out;
    }

    std::string encode(const Audio& audio, const std::string& name, std::vector<std::string> options = {}) {
        options.insert(options.begin(), {"-i", save("source.wav", audio)});
        options.push_back(folder / name);
        ffmpeg(options);
        return folder / name;
    }
};

}  // namespace ghostnote::testing
