// The wavelet model on real notes, at a fortieth of their size.

#include <filesystem>

#include <gmock/gmock.h>

#include "common/files/audio_reader.hpp"
#include "tests/support/corpus.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/process.hpp"
#include "tests/tools/sound/wavelet/notes.hpp"
#include "tools/sound/wavelet/encode.hpp"
#include "tools/sound/wavelet/model_file.hpp"
#include "tools/sound/wavelet/render.hpp"

namespace ghostnote::wavelet {
namespace {

class RecordedNotes : public ::testing::TestWithParam<double> {
protected:
    void SetUp() override {
        if (!testing::corpus() || !testing::is_installed("opusenc")) {
            GTEST_SKIP() << "it needs GHOSTNOTE_CORPUS and opusenc";
        }
    }

    static std::filesystem::directory_iterator recordings(const char* folder) {
        return std::filesystem::directory_iterator(testing::corpus().value_or("") / folder);
    }

    static Audio read(const std::filesystem::path& path) {
        return read_audio(
            path, [](std::string_view) {}, ReadRate::original);
    }
};

TEST_P(RecordedNotes, BeatOpusAndKeepTheirNoiseAtThisTransposition) {
    Damage sum;
    int count = 0;
    for (const std::filesystem::path& path : recordings("notes")) {
        SCOPED_TRACE(path.stem().string());
        const Audio note = testing::transposed(read(path), GetParam());
        const Bytes file = encode_note({note, "note"}, {});
        EXPECT_LE(40 * file.size(), 2 * note.samples());
        const NoteModel model = read_note_model(file, "model");
        const Audio copy = render_note(model);
        EXPECT_LT(testing::gap_error_db(note, copy, model.pitch_hz()), 2.5);

        const Damage ours = testing::note_damage(note, copy);
        const Damage opus = testing::note_damage(note, testing::through_opus(note, file.size()));
        EXPECT_LT(ours.envelope, opus.envelope);
        EXPECT_LT(ours.detail, opus.detail);
        sum = {sum.envelope + ours.envelope, sum.detail + ours.detail};
        ++count;
    }
    EXPECT_LE(sum.envelope / count, 0.50);
    EXPECT_LE(sum.detail / count, 0.043);
}

INSTANTIATE_TEST_SUITE_P(Wavelet, RecordedNotes, ::testing::Values(0.7, 1.0, 2.0));

TEST_F(RecordedNotes, TexturesAreNotTakenForNotes) {
    for (const std::filesystem::path& path : recordings("texture")) {
        Audio sound = read(path);
        sound.interleaved.resize(std::size_t{2} * sound.rate);
        EXPECT_THAT(testing::error_from([&] {
                        encode_note({sound, "sound"}, {});
                    }),
                    ::testing::HasSubstr("no steady pitch"))
            << path;
    }
}

}  // namespace
}  // namespace ghostnote::wavelet
