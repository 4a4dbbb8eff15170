#include <algorithm>
#include <fstream>
#include <iterator>
#include <set>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "common/files/audio_reader.hpp"
#include "tests/server/analysis/beat/drums.hpp"
#include "tests/server/analysis/beat/scores.hpp"
#include "tests/support/corpus.hpp"

// These tests print the figures of docs/beats.md.
namespace ghostnote::testing {
namespace {

namespace fs = std::filesystem;

class BeatsInRecordings : public ::testing::Test {
protected:
    void SetUp() override {
        if (!corpus()) {
            GTEST_SKIP() << "GHOSTNOTE_CORPUS is not set";
        }
    }
};

std::set<fs::path> recordings(const char* folder) {
    std::set<fs::path> paths;
    for (const fs::directory_entry& entry : fs::directory_iterator(corpus().value_or("") / folder)) {
        if (entry.path().extension() == ".flac") {
            paths.insert(entry.path());
        }
    }
    return paths;
}

std::vector<float> read_mono(const fs::path& path) {
    const Audio audio = read_audio(path, [](std::string_view warning) { ADD_FAILURE() << warning; });
    std::vector<float> mono(audio.samples());
    mix_to_mono(audio.interleaved, audio.channels, mono);
    return mono;
}

TEST_F(BeatsInRecordings, OnsetsMatchTheLabelledDrums) {
    const std::set paths = recordings("onsets");
    double mean = 0;
    for (const fs::path& path : paths) {
        std::ifstream file(fs::path(path).replace_extension(".txt"));
        const std::vector<double> labels(std::istream_iterator<double>(file), {});
        const double score = f_measure(analyse_beats(read_mono(path)).hits, labels);
        fmt::print("{:12} F = {:.3f}\n", path.stem().string(), score);
        mean += score / static_cast<double>(paths.size());
    }
    fmt::print("{:12} F = {:.3f}\n", "mean", mean);
    EXPECT_GE(mean, 0.87);
}

TEST_F(BeatsInRecordings, EntriesBringTheBackgroundCloserToTheRealHitsAndMoreEntriesCloserStill) {
    for (const char* folder : {"music", "onsets"}) {
        const std::set paths = recordings(folder);
        const std::vector sizes{0, 4, 16, 64, max_codebook_entries};
        std::vector<double> errors_db(sizes.size());
        for (const fs::path& path : paths) {
            const std::vector<float> mono = read_mono(path);
            for (std::size_t i = 0; i < sizes.size(); ++i) {
                Beats beats = analyse_beats(mono, std::max(sizes[i], 1));
                beats.codebook.resize(std::min<std::size_t>(sizes[i], beats.codebook.size()));
                errors_db[i] += rebuilding_error_db(mono, beats) / static_cast<double>(paths.size());
            }
        }
        for (std::size_t i = 0; i < sizes.size(); ++i) {
            fmt::print("{:6} {:3} entries: {:.2f} dB\n", folder, sizes[i], errors_db[i]);
        }
        EXPECT_LT(errors_db[1], errors_db[0] - 2) << folder;
        EXPECT_LT(errors_db.back(), errors_db[1] - 0.2) << folder;
    }
}

}  // namespace
}  // namespace ghostnote::testing
