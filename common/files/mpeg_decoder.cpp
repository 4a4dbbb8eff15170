// MP3 and the other MPEG layers, through libmpg123. libsndfile uses it too, but lets it write to standard error, and
// stops at an estimated length that is wrong for a variable bit rate.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <new>

#include <mpg123.h>

#include "common/files/fields.hpp"
#include "common/files/file_decoder.hpp"

namespace ghostnote {
namespace {

/// libmpg123, open on a file as far as `end`.
class Stream {
public:
    Stream(InputFile& file, std::int64_t end)
        : cursor_(file, 0, end), handle_(mpg123_new(nullptr, nullptr), mpg123_delete) {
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

/// Frames that follow each other with nothing between.
struct Run {
    std::int64_t start = -1;
    std::int64_t end = -1;
    int frames = 0;
};

/// Layer I and the free bit rate are all but unused, and tables of numbers are full of what looks like them.
bool is_usual_frame(InputFile& file, std::int64_t start) {
    const Bytes header = file.read(start, 3);
    return header.size() == 3 && (header[1] >> 1U & 3U) != 3 && header[2] >> 4U != 0;
}

bool is_tag(InputFile& file, std::int64_t start) {
    const Bytes mark = file.read(start, 8);
    return has_mark(mark, "ID3") || has_mark(mark, "TAG") || has_mark(mark, "APETAGEX");
}

struct FrameScan {
    std::int64_t end = 0;  ///< Of the sound; 0 if there is none.
    double seconds = 0;    ///< Of the frames up to there.
    bool uniform = true;   ///< Whether all frames last as long, which those of joined files may not.
    Flaw flaw = Flaw::none;
};

/// Any bytes can look like one frame, so only a run of several is believed, or a shorter one that begins the file and
/// is all that it holds.
FrameScan scan_frames(InputFile& file, std::int64_t start) {
    constexpr long max_leading_bytes = 65536;
    constexpr int convincing_frames = 8;
    const Stream stream(file, file.size());
    mpg123_param(stream.get(), MPG123_RESYNC_LIMIT, max_leading_bytes, 0);
    FrameScan scan;
    Run run;
    int frames = 0;
    double seconds = 0;
    double frame_seconds = 0;  // Of the last frame that was believed.
    while ((scan.end > 0 || frames < 4 * convincing_frames) && stream.next_frame()) {
        ++frames;
        seconds += mpg123_tpf(stream.get());
        if (stream.frame_start() != run.end) {
            run = {.start = stream.frame_start()};
        }
        run.end = stream.frame_end();
        run.frames += is_usual_frame(file, stream.frame_start()) ? 1 : 0;
        if (run.frames >= convincing_frames) {
            if (scan.end > 0 && scan.end < run.start && !is_tag(file, scan.end)) {
                scan.flaw = Flaw::damaged;
            }
            scan.uniform = scan.uniform && (scan.end == 0 || frame_seconds == mpg123_tpf(stream.get()));
            frame_seconds = mpg123_tpf(stream.get());
            scan.end = run.end;
            scan.seconds = seconds;
            mpg123_param(stream.get(), MPG123_RESYNC_LIMIT, -1, 0);
        }
    }
    if (frames > 0 && run.frames == frames && has_mark(file.read(start, 1), "\xff")) {
        scan.end = run.end;
        scan.seconds = seconds;
    }
    if (scan.end > 0 && has_mark(file.read(scan.end, 1), "\xff")) {
        scan.flaw = Flaw::cut_off;  // Part of one more frame.
    }
    return scan;
}

/// The text of the ID3v1 tag that may end the file, which is Latin-1. Field 0 is the title, 1 the artist and 2 the
/// album.
std::string old_style_field(InputFile& file, int field) {
    constexpr int tag_bytes = 128;
    constexpr std::size_t field_bytes = 30;
    const Bytes tag = file.read(std::max<std::int64_t>(0, file.size() - tag_bytes), tag_bytes);
    const std::size_t begin = 3 + field * field_bytes;
    const std::size_t end = has_mark(tag, "TAG") ? std::min(begin + field_bytes, tag.size()) : 0;
    std::string text;
    for (std::size_t i = begin; i < end && tag[i] != 0; ++i) {
        if (tag[i] < 0x80) {
            text += static_cast<char>(tag[i]);
        } else {
            text += {static_cast<char>(0xc0U | tag[i] >> 6U), static_cast<char>(0x80U | (tag[i] & 0x3fU))};
        }
    }
    return text;
}

class MpegDecoder final : public FileDecoder {
public:
    MpegDecoder(InputFile& file, const FrameScan& scan) : stream_(file, scan.end), flaw_(scan.flaw) {
        int encoding = 0;
        mpg123_getformat(stream_.get(), &rate_, &channels_, &encoding);
        // Where files were joined, the library converts the later ones to the format of the first.
        mpg123_format_none(stream_.get());
        mpg123_format(stream_.get(), rate_, channels_, MPG123_ENC_FLOAT_32);
        long delay = -1;
        mpg123_getstate(stream_.get(), MPG123_ENC_DELAY, &delay, nullptr);
        declared_samples_ = delay >= 0 ? std::max<std::int64_t>(0, mpg123_length(stream_.get())) : 0;
        // A tag is right to the sample, unless more has been joined on than its delay and padding can account for.
        constexpr std::int64_t most_trimmed_samples = 2 * 4096;
        const std::int64_t counted = std::llround(scan.seconds * static_cast<double>(rate_));
        const bool tag_holds = declared_samples_ > 0 && counted <= declared_samples_ + most_trimmed_samples;
        expected_samples_ = tag_holds ? declared_samples_ : counted;
        // Beyond the length in a tag, the library's seeks and its reading disagree about the padding.
        can_seek_ = scan.uniform && scan.flaw != Flaw::damaged && (declared_samples_ == 0 || tag_holds);
        read_tags(file);
    }

    [[nodiscard]] FileFacts facts() const override {
        return {.rate = static_cast<int>(rate_),
                .speakers = wav_speakers(channels_),
                .expected_samples = expected_samples_,
                .title = title_,
                .credits = credits_,
                .can_seek = can_seek_};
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

    bool seek(std::int64_t sample) override {
        samples_read_ = mpg123_seek(stream_.get(), sample, SEEK_SET);
        stream_.cursor().rethrow();
        return samples_read_ == sample;
    }

    [[nodiscard]] Flaw flaw() const override {
        return flaw_ == Flaw::none && samples_read_ < declared_samples_ ? Flaw::cut_off : flaw_;
    }

private:
    /// A field that the ID3v2 tag lacks is taken from the ID3v1 tag.
    void read_tags(InputFile& file) {
        mpg123_id3v2* found = nullptr;
        mpg123_id3(stream_.get(), nullptr, &found);
        const mpg123_id3v2 tag = found != nullptr ? *found : mpg123_id3v2{};
        const auto text = [&](const mpg123_string* value, int old_field) {
            return value != nullptr && value->fill > 0 ? std::string(value->p) : old_style_field(file, old_field);
        };
        title_ = text(tag.title, 0);
        credits_ = printable_credits(text(tag.artist, 1), text(tag.album, 2));
    }

    Stream stream_;
    Flaw flaw_;
    bool can_seek_ = false;
    std::string title_;
    Credits credits_;
    long rate_ = 0;
    int channels_ = 0;
    std::int64_t declared_samples_ = 0;  ///< By a LAME tag, if there is one.
    std::int64_t expected_samples_ = 0;
    std::int64_t samples_read_ = 0;
};

}  // namespace

std::unique_ptr<FileDecoder> open_mpeg(InputFile& file, std::int64_t start) {
    const FrameScan scan = scan_frames(file, start);
    return scan.end > 0 ? std::make_unique<MpegDecoder>(file, scan) : nullptr;
}

}  // namespace ghostnote
