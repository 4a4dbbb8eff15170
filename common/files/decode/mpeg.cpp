// MP3 and the other MPEG layers, through libmpg123. libsndfile uses it too, but lets it write to standard error, and
// stops at an estimated length that is wrong for a variable bit rate.

#include <cstring>
#include <new>

#include <mpg123.h>

#include "common/files/decode/cursor.hpp"
#include "common/files/decode/file_decoder.hpp"
#include "common/files/fields.hpp"

namespace ghostnote {
namespace {

/// libmpg123, open on a file.
class Stream {
public:
    explicit Stream(InputFile& file) : cursor_(file, 0), handle_(mpg123_new(nullptr, nullptr), mpg123_delete) {
        if (!handle_) {
            throw std::bad_alloc();
        }
        mpg123_param(get(), MPG123_ADD_FLAGS, MPG123_QUIET | MPG123_GAPLESS | MPG123_FORCE_FLOAT, 0);
        mpg123_param(get(), MPG123_RESYNC_LIMIT, -1, 0);
        mpg123_replace_reader_handle(
            get(),
            [](void* in, void* out, std::size_t count) -> ssize_t {
                return static_cast<Cursor*>(in)->read(out, static_cast<std::int64_t>(count));
            },
            [](void* in, off_t offset, int whence) -> off_t { return static_cast<Cursor*>(in)->seek(offset, whence); },
            nullptr);
        mpg123_open_handle(get(), &cursor_);  // If this fails, so does every read.
    }

    [[nodiscard]] mpg123_handle* get() const { return handle_.get(); }
    [[nodiscard]] const Cursor& cursor() const { return cursor_; }

    /// Moves to the next frame, without decoding it.
    [[nodiscard]] bool next_frame() const {
        const int status = mpg123_framebyframe_next(get());
        cursor_.rethrow();
        return status == MPG123_OK || status == MPG123_NEW_FORMAT;
    }

    [[nodiscard]] std::int64_t frame_start() const { return mpg123_framepos(get()); }

    [[nodiscard]] std::int64_t frame_end() const {
        mpg123_frameinfo frame{};
        mpg123_info(get(), &frame);
        return frame_start() + frame.framesize;
    }

private:
    Cursor cursor_;
    std::unique_ptr<mpg123_handle, void (*)(mpg123_handle*)> handle_;
};

struct FrameSurvey {
    bool is_mpeg = false;
    Flaw flaw = Flaw::none;
};

/// Any bytes can look like one frame, so this asks that frames fill most of the space from the first to the last,
/// and that there are several unless the file starts with one.
FrameSurvey survey_frames(InputFile& file, std::int64_t start) {
    constexpr std::int64_t max_leading_bytes = 65536;
    constexpr int convincing_frames = 8;
    const Stream stream(file);
    mpg123_param(stream.get(), MPG123_RESYNC_LIMIT, max_leading_bytes, 0);
    FrameSurvey survey;
    std::int64_t end = -1;
    int run = 0;
    int frames = 0;
    for (; stream.next_frame(); ++frames) {
        const bool follows = stream.frame_start() == end;
        run = follows ? run + 1 : 1;
        if (survey.is_mpeg && !follows && !has_mark(file.read(end, 3), "ID3") && !has_mark(file.read(end, 3), "TAG")) {
            survey.flaw = Flaw::damaged;
        }
        end = stream.frame_end();
        if (run == convincing_frames) {
            survey.is_mpeg = true;
            mpg123_param(stream.get(), MPG123_RESYNC_LIMIT, -1, 0);
        } else if (!survey.is_mpeg && frames > 2 * convincing_frames) {
            return {};
        }
    }
    survey.is_mpeg = survey.is_mpeg || (frames > 0 && run == frames && has_mark(file.read(start, 1), "\xff"));
    if (survey.is_mpeg && has_mark(file.read(end, 1), "\xff")) {
        survey.flaw = Flaw::cut_off;  // Part of one more frame.
    }
    return survey;
}

class MpegDecoder final : public FileDecoder {
public:
    MpegDecoder(InputFile& file, Flaw flaw) : stream_(file), flaw_(flaw) {
        int encoding = 0;
        mpg123_getformat(stream_.get(), &rate_, &channels_, &encoding);
        // Where files were joined, the library converts the later ones to the format of the first.
        mpg123_format_none(stream_.get());
        mpg123_format(stream_.get(), rate_, channels_, MPG123_ENC_FLOAT_32);
        expected_samples_ = std::max<std::int64_t>(0, mpg123_length(stream_.get()));
        long delay = -1;
        mpg123_getstate(stream_.get(), MPG123_ENC_DELAY, &delay, nullptr);
        length_is_declared_ = delay >= 0;
    }

    [[nodiscard]] FileFacts facts() const override {
        return {.rate = static_cast<int>(rate_),
                .speakers = wav_speakers(channels_),
                .expected_samples = expected_samples_,
                .title = title()};
    }

    std::size_t read(std::span<float> interleaved) override {
        std::size_t bytes = 0;
        for (int status = MPG123_OK; bytes == 0 && (status == MPG123_OK || status == MPG123_NEW_FORMAT);) {
            status = mpg123_read(stream_.get(), interleaved.data(), interleaved.size_bytes(), &bytes);
        }
        stream_.cursor().rethrow();
        const std::size_t samples = bytes / sizeof(float) / channels_;
        samples_read_ += static_cast<std::int64_t>(samples);
        return samples;
    }

    [[nodiscard]] Flaw flaw() const override {
        return flaw_ == Flaw::none && length_is_declared_ && samples_read_ < expected_samples_ ? Flaw::cut_off : flaw_;
    }

private:
    [[nodiscard]] std::string title() const {
        mpg123_id3v1* old_tag = nullptr;
        mpg123_id3v2* tag = nullptr;
        mpg123_id3(stream_.get(), &old_tag, &tag);
        if (tag != nullptr && tag->title != nullptr && tag->title->fill > 0) {
            return tag->title->p;
        }
        return old_tag == nullptr ? "" : std::string(old_tag->title, strnlen(old_tag->title, sizeof old_tag->title));
    }

    Stream stream_;
    Flaw flaw_;
    long rate_ = 0;
    int channels_ = 0;
    std::int64_t expected_samples_ = 0;
    std::int64_t samples_read_ = 0;
    bool length_is_declared_ = false;  ///< By a LAME tag. Otherwise it is an estimate.
};

}  // namespace

std::unique_ptr<FileDecoder> open_mpeg(InputFile& file, std::int64_t start) {
    const FrameSurvey survey = survey_frames(file, start);
    return survey.is_mpeg ? std::make_unique<MpegDecoder>(file, survey.flaw) : nullptr;
}

}  // namespace ghostnote
