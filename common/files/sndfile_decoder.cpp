// WAV, AIFF, FLAC, Vorbis and the rarer formats, through libsndfile.

#include <algorithm>
#include <cstdio>
#include <mutex>

#include <sndfile.h>

#include "common/base/error.hpp"
#include "common/files/file_decoder.hpp"
#include "common/files/wav.hpp"

namespace ghostnote {
namespace {

using Sound = std::unique_ptr<SNDFILE, int (*)(SNDFILE*)>;

Speaker speaker_of(int position) {
    switch (position) {
    case SF_CHANNEL_MAP_LEFT:
    case SF_CHANNEL_MAP_FRONT_LEFT:
    case SF_CHANNEL_MAP_FRONT_LEFT_OF_CENTER:
        return Speaker::left;
    case SF_CHANNEL_MAP_RIGHT:
    case SF_CHANNEL_MAP_FRONT_RIGHT:
    case SF_CHANNEL_MAP_FRONT_RIGHT_OF_CENTER:
        return Speaker::right;
    case SF_CHANNEL_MAP_REAR_LEFT:
    case SF_CHANNEL_MAP_SIDE_LEFT:
    case SF_CHANNEL_MAP_TOP_FRONT_LEFT:
    case SF_CHANNEL_MAP_TOP_REAR_LEFT:
        return Speaker::surround_left;
    case SF_CHANNEL_MAP_REAR_RIGHT:
    case SF_CHANNEL_MAP_SIDE_RIGHT:
    case SF_CHANNEL_MAP_TOP_FRONT_RIGHT:
    case SF_CHANNEL_MAP_TOP_REAR_RIGHT:
        return Speaker::surround_right;
    case SF_CHANNEL_MAP_REAR_CENTER:
    case SF_CHANNEL_MAP_TOP_REAR_CENTER:
        return Speaker::surround_centre;
    case SF_CHANNEL_MAP_LFE:
        return Speaker::low;
    default:
        return Speaker::centre;
    }
}

SampleFormat sample_format_of(int format) {
    switch (format & SF_FORMAT_SUBMASK) {
    case SF_FORMAT_PCM_S8:
    case SF_FORMAT_PCM_U8:
    case SF_FORMAT_ULAW:
    case SF_FORMAT_ALAW:
    case SF_FORMAT_PCM_16:
    case SF_FORMAT_ALAC_16:
        return SampleFormat::int16;
    case SF_FORMAT_PCM_24:
    case SF_FORMAT_ALAC_20:
    case SF_FORMAT_ALAC_24:
        return SampleFormat::int24;
    case SF_FORMAT_PCM_32:
    case SF_FORMAT_ALAC_32:
    case SF_FORMAT_DOUBLE:
        return SampleFormat::wider;
    default:
        return SampleFormat::float32;
    }
}

Cursor& cursor_of(void* opaque) {
    return *static_cast<Cursor*>(opaque);
}

class SndfileDecoder final : public FileDecoder {
public:
    SndfileDecoder(InputFile& file, std::int64_t start, const ChunkScan& chunks)
        : cursor_(file, chunks.true_header.empty() ? start : chunks.data_offset, file.size(), chunks.true_header),
          flaw_(chunks.cut_off ? Flaw::cut_off : Flaw::none) {
        open(file.name());
        if (container() == SF_FORMAT_OGG) {
            flaw_ = scan_ogg(file).flaw;
        }
    }

    [[nodiscard]] bool recognised() const { return sound_ != nullptr; }

    [[nodiscard]] FileFacts facts() const override {
        return {.rate = info_.samplerate,
                .speakers = speakers(),
                .expected_samples = declared_samples(),
                .title = tag(SF_STR_TITLE),
                .credits = printable_credits(tag(SF_STR_ARTIST), tag(SF_STR_ALBUM)),
                .format = sample_format_of(info_.format),
                // Reading passes over damage in an Ogg file, so that the positions in its pages no longer hold.
                .can_seek = info_.seekable != 0 && (container() != SF_FORMAT_OGG || flaw_ == Flaw::none)};
    }

    std::size_t read(std::span<float> interleaved) override {
        const sf_count_t count =
            sf_readf_float(sound_.get(), interleaved.data(), std::ssize(interleaved) / info_.channels);
        cursor_.rethrow();
        failed_ = failed_ || sf_error(sound_.get()) != SF_ERR_NO_ERROR;
        samples_read_ += count;
        return static_cast<std::size_t>(count);
    }

    bool seek(std::int64_t sample) override {
        samples_read_ = sf_seek(sound_.get(), sample, SEEK_SET);
        cursor_.rethrow();
        return samples_read_ == sample;
    }

    [[nodiscard]] Flaw flaw() const override {
        if (flaw_ != Flaw::none) {
            return flaw_;
        }
        if (container() == SF_FORMAT_FLAC && declared_samples() > 0) {
            const Flaw why_short = cursor_.position() < cursor_.size() ? Flaw::damaged : Flaw::cut_off;
            return samples_read_ < declared_samples() ? why_short : Flaw::none;  // A tag may follow the last frame.
        }
        return failed_ ? Flaw::damaged : Flaw::none;
    }

private:
    void open(const std::string& name) {
        SF_VIRTUAL_IO callbacks{
            .get_filelen = [](void* in) -> sf_count_t { return cursor_of(in).size(); },
            .seek = [](sf_count_t to, int whence, void* in) -> sf_count_t { return cursor_of(in).seek(to, whence); },
            .read = [](void* out, sf_count_t count, void* in) -> sf_count_t { return cursor_of(in).read(out, count); },
            .tell = [](void* in) -> sf_count_t { return cursor_of(in).position(); }};
        static std::mutex mutex;  // libsndfile keeps the cause of a failure to open in a global.
        const std::scoped_lock lock(mutex);
        sound_.reset(sf_open_virtual(&callbacks, SFM_READ, &info_, &cursor_));
        cursor_.rethrow();
        if (!sound_ && sf_error(nullptr) != SF_ERR_UNRECOGNISED_FORMAT) {
            throw Error("{}: it is damaged, cut off or in an unusual encoding; libsndfile says: {}", name,
                        sf_strerror(nullptr));
        }
    }

    [[nodiscard]] std::string tag(int kind) const {
        const char* text = sf_get_string(sound_.get(), kind);
        return text != nullptr ? text : "";
    }

    [[nodiscard]] int container() const { return info_.format & SF_FORMAT_TYPEMASK; }
    [[nodiscard]] std::int64_t declared_samples() const { return info_.frames == SF_COUNT_MAX ? 0 : info_.frames; }

    [[nodiscard]] std::vector<Speaker> speakers() const {
        std::vector<int> positions(info_.channels);
        const auto size = static_cast<int>(positions.size() * sizeof(int));
        if (sf_command(sound_.get(), SFC_GET_CHANNEL_MAP_INFO, positions.data(), size) != SF_TRUE) {
            return container() == SF_FORMAT_OGG ? vorbis_speakers(info_.channels) : wav_speakers(info_.channels);
        }
        std::vector<Speaker> speakers(positions.size());
        std::ranges::transform(positions, speakers.begin(), speaker_of);
        return speakers;
    }

    Cursor cursor_;
    Flaw flaw_;
    SF_INFO info_{};
    Sound sound_{nullptr, sf_close};
    std::int64_t samples_read_ = 0;
    bool failed_ = false;
};

}  // namespace

std::unique_ptr<FileDecoder> open_sndfile(InputFile& file, std::int64_t start) {
    auto decoder = std::make_unique<SndfileDecoder>(file, start, scan_chunks(file, start));
    return decoder->recognised() ? std::move(decoder) : nullptr;
}

}  // namespace ghostnote
