#include "tools/sound/wavelet/model_file.hpp"

#include <cmath>

#include <gmock/gmock.h>

#include "common/base/checksum.hpp"
#include "common/base/random.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/signals.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/encode.hpp"
#include "tools/sound/wavelet/render.hpp"

namespace ghostnote::wavelet {
namespace {

using ::testing::HasSubstr;

/// What the stored file was made from, at a ratio of 10.
Audio stored_note() {
    return testing::synthetic_note({.hz = 330, .seconds = 0.5, .rate = 8'000});
}

Bytes stored_file() {
    const std::string file = testing::contents(testing::stored_file("wavelet-1.model"));
    return {file.begin(), file.end()};
}

Bytes with_good_checksum(Bytes file) {
    file.resize(file.size() - 4);
    ByteWriter(file).u32(crc32(file));
    return file;
}

std::string fault_of(ByteView file) {
    return testing::error_from([file] { read_note_model(file, "a.model"); });
}

TEST(NoteFile, GivesBackEveryKindOfModelExactly) {
    const Audio note = stored_note();
    for (const bool is_warped : {false, true}) {
        const NoteAnalysis analysis = analyse_note({note, ""}, {.levels = 4, .fit_cutoffs = is_warped});
        for (const NoiseModel kind : {NoiseModel::law, NoiseModel::energies, NoiseModel::filtered}) {
            for (const int coarseness : {0, 1, max_coarseness}) {
                const Quantiser quantiser(analysis, {kind, coarseness == 1}, coarseness);
                for (const int trim : {Quantiser::finest_trim, -50, max_trim}) {
                    const NoteModel model = quantiser.model(trim);
                    EXPECT_TRUE(read_note_model(write_note_model(model), "") == model) << coarseness << ", " << trim;
                }
            }
        }
    }
}

TEST(NoteFile, VersionOneStillPlays) {
    const NoteModel model = read_note_model(stored_file(), "");
    EXPECT_NEAR(model.pitch_hz(), 330, 1);
    const Audio copy = render_note(model);
    EXPECT_GT(testing::snr_db(stored_note().interleaved, copy.interleaved), 30);
    EXPECT_LT(testing::gap_error_db(stored_note(), copy, 330), 2.5);
}

TEST(NoteFile, AnyCutOrFlippedBitIsRefused) {
    const Bytes file = stored_file();
    for (std::size_t i = 0; i < file.size(); ++i) {
        const char* fault = i < 4 ? "a.model: not a wavelet model" : "a.model: the wavelet model is damaged";
        EXPECT_THAT(fault_of(std::span(file).first(i)), HasSubstr(fault));
        Bytes flipped = file;
        flipped[i] ^= 1U << i % 8;
        EXPECT_THAT(fault_of(flipped), HasSubstr(fault));
    }
}

TEST(NoteFile, ALaterVersionIsNamed) {
    Bytes file = stored_file();
    file[4] = 2;
    EXPECT_THAT(fault_of(with_good_checksum(file)), HasSubstr("has version 2, and this program reads version 1"));
}

TEST(NoteFile, NonsenseUnderAGoodChecksumIsRefusedOrPlaysFinitely) {
    Random random(1);
    int played = 0;
    for (int trial = 0; trial < 150; ++trial) {
        Bytes file = stored_file();
        // The first bytes are spared, or most trials would be of notes that are minutes long.
        file[11 + random.below(trial % 2 == 0 ? 20 : file.size() - 15)] = static_cast<std::uint8_t>(random.bits());
        const std::string fault = testing::error_from([&] {
            const Audio sound = render_note(read_note_model(with_good_checksum(file), "a.model"));
            EXPECT_TRUE(std::ranges::all_of(sound.interleaved, [](float sample) { return std::isfinite(sample); }));
            ++played;
        });
        EXPECT_THAT(fault, ::testing::AnyOf("no error", HasSubstr("damaged")));
    }
    EXPECT_GT(played, 30);
    EXPECT_LT(played, 150);
}

}  // namespace
}  // namespace ghostnote::wavelet
