#include "common/files/audio_writer.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdio>
#include <limits>

#include <sndfile.h>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/files/callback_guard.hpp"
#include "common/files/fields.hpp"
#include "common/files/output_file.hpp"
#include "common/files/wav.hpp"

namespace ghostnote {

/// One format's way of writing.
class AudioWriter::Format {
public:
    Format() = default;
    Format(const Format&) = delete;
    Format& operator=(const Format&) = delete;
    virtual ~Format() = default;

    virtual void write(std::span<const float> interleaved) = 0;
    virtual void commit() = 0;
};

namespace {

constexpr int wav = SF_FORMAT_WAV | SF_FORMAT_FLOAT;

/// Only lossless formats: another codec's damage would hide that of the network.
int format_of(const std::filesystem::path& path) {
    constexpr std::array<std::pair<std::string_view, int>, 8> formats{{
        {"", wav},
        {".wav", wav},
        {".flac", SF_FORMAT_FLAC | SF_FORMAT_PCM_24},
        {".aiff", SF_FORMAT_AIFF | SF_FORMAT_PCM_24},
        {".aif", SF_FORMAT_AIFF | SF_FORMAT_PCM_24},
        {".caf", SF_FORMAT_CAF | SF_FORMAT_FLOAT},
        {".w64", SF_FORMAT_W64 | SF_FORMAT_FLOAT},
        {".au", SF_FORMAT_AU | SF_FORMAT_FLOAT},
    }};
    for (const auto& [extension, format] : formats) {
        if (extension == lower_case(path.extension().string())) {
            return format;
        }
    }
    throw Error("{}: cannot write {} files; use .wav, .flac, .aiff, .caf, .w64 or .au", path.string(),
                path.extension().string());
}

int bytes_per_value(SampleFormat format) {
    return format == SampleFormat::int16 ? 2 : format == SampleFormat::int24 ? 3 : 4;
}

int with_samples(int file_format, SampleFormat format) {
    if (format >= SampleFormat::float32) {
        return file_format;
    }
    return (file_format & SF_FORMAT_TYPEMASK) | (format == SampleFormat::int16 ? SF_FORMAT_PCM_16 : SF_FORMAT_PCM_24);
}

Bytes to_integers(std::span<const float> values, int bytes_each) {
    const float full_scale = std::ldexp(1.0F, 8 * bytes_each - 1);
    Bytes bytes;
    bytes.reserve(values.size() * bytes_each);
    for (const float value : values) {
        const float scaled = std::isnan(value) ? 0 : std::clamp(value * full_scale, -full_scale, full_scale - 1);
        append_little_endian(bytes, static_cast<std::uint64_t>(std::lrint(scaled)), bytes_each);
    }
    return bytes;
}

/// Not through libsndfile, which cannot write WAV to a pipe.
class WavFormat final : public AudioWriter::Format {
public:
    WavFormat(const std::filesystem::path& path, int channels, int rate, int bytes_per_value)
        : file_(path),
          format_(wav_format(channels, rate, bytes_per_value)),
          bytes_per_value_(bytes_per_value),
          bytes_per_sample_(channels * bytes_per_value) {
        file_.write(wav_header(format_, std::nullopt, bytes_per_sample_));
    }

    void write(std::span<const float> interleaved) override {
        static_assert(std::endian::native == std::endian::little, "WAV samples are little-endian");
        if (bytes_per_value_ == sizeof(float)) {
            file_.write(ByteView(reinterpret_cast<const std::uint8_t*>(interleaved.data()), interleaved.size_bytes()));
        } else {
            file_.write(to_integers(interleaved, bytes_per_value_));
        }
        data_bytes_ += interleaved.size() * bytes_per_value_;
    }

    void commit() override {
        if (file_.seekable()) {
            const Bytes header = wav_header(format_, data_bytes_, bytes_per_sample_);
            file_.seek(0);
            file_.write(header);
            file_.seek(static_cast<std::int64_t>(header.size() + data_bytes_));
            file_.write(Bytes(data_bytes_ % 2));  // Chunks are padded to an even size.
        }
        file_.commit();
    }

private:
    OutputFile file_;
    Bytes format_;
    int bytes_per_value_;
    int bytes_per_sample_;
    std::uint64_t data_bytes_ = 0;
};

class SndfileFormat final : public AudioWriter::Format {
public:
    SndfileFormat(const std::filesystem::path& path, SF_INFO info) : file_(path), info_(info) {
        if (!file_.seekable()) {
            throw Error("{}: only WAV can be written to a pipe", file_.name());
        }
        SF_VIRTUAL_IO callbacks{.get_filelen = [](void* self) { return from(self).size_; },
                                .seek = on_seek,
                                .read = [](void*, sf_count_t, void*) { return sf_count_t{0}; },
                                .write = on_write,
                                .tell = [](void* self) { return from(self).position_; }};
        sound_.reset(sf_open_virtual(&callbacks, SFM_WRITE, &info, this));
        check(sound_ != nullptr);
        sf_command(sound_.get(), SFC_SET_ADD_PEAK_CHUNK, nullptr, SF_FALSE);  // It holds the time of writing.
        sf_command(sound_.get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
        sf_command(sound_.get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);  // Or a FLAC file with no samples has no header.
    }

    void write(std::span<const float> interleaved) override {
        numbers_.resize(interleaved.size());
        std::ranges::replace_copy_if(
            interleaved, numbers_.begin(), [](float value) { return std::isnan(value); }, 0.0F);
        check(sf_write_float(sound_.get(), numbers_.data(), std::ssize(numbers_)) == std::ssize(numbers_));
        if ((info_.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_AIFF &&
            size_ > std::numeric_limits<std::uint32_t>::max()) {
            throw Error("{}: an AIFF file holds at most 4 GB; use .wav or .flac", file_.name());
        }
    }

    void commit() override {
        check(sf_close(sound_.release()) == 0);
        file_.commit();
    }

private:
    static SndfileFormat& from(void* self) { return *static_cast<SndfileFormat*>(self); }

    static sf_count_t on_seek(sf_count_t offset, int whence, void* opaque) {
        SndfileFormat& self = from(opaque);
        return self.guard_.run(sf_count_t{-1}, [&] {
            self.position_ = offset + (whence == SEEK_CUR ? self.position_ : whence == SEEK_END ? self.size_ : 0);
            self.file_.seek(self.position_);
            return self.position_;
        });
    }

    static sf_count_t on_write(const void* bytes, sf_count_t count, void* opaque) {
        SndfileFormat& self = from(opaque);
        return self.guard_.run(sf_count_t{0}, [&] {
            self.file_.write(ByteView(static_cast<const std::uint8_t*>(bytes), static_cast<std::size_t>(count)));
            self.position_ += count;
            self.size_ = std::max(self.size_, self.position_);
            return count;
        });
    }

    void check(bool succeeded) const {
        guard_.rethrow();
        if (!succeeded) {
            throw Error("{}: cannot write it: {}", file_.name(), sf_strerror(sound_.get()));
        }
    }

    OutputFile file_;
    SF_INFO info_;
    sf_count_t position_ = 0;
    sf_count_t size_ = 0;
    CallbackGuard guard_;
    std::vector<float> numbers_;
    std::unique_ptr<SNDFILE, int (*)(SNDFILE*)> sound_{nullptr, sf_close};  // Last, as closing it writes.
};

}  // namespace

AudioWriter::AudioWriter(const std::filesystem::path& path, int channels, int rate, SampleFormat format) {
    const int file_format = format_of(path);
    if (file_format == wav) {
        format_ = std::make_unique<WavFormat>(path, channels, rate, bytes_per_value(format));
    } else {
        format_ = std::make_unique<SndfileFormat>(
            path, SF_INFO{.samplerate = rate, .channels = channels, .format = with_samples(file_format, format)});
    }
}

AudioWriter::AudioWriter(AudioWriter&&) noexcept = default;
AudioWriter& AudioWriter::operator=(AudioWriter&&) noexcept = default;
AudioWriter::~AudioWriter() = default;

void AudioWriter::write(std::span<const float> interleaved) {
    format_->write(interleaved);
}

void AudioWriter::commit() {
    format_->commit();
}

void check_audio_extension(const std::filesystem::path& path) {
    format_of(path);
}

bool holds_exactly(const std::filesystem::path& path, SampleFormat format) {
    const bool floats = (format_of(path) & SF_FORMAT_SUBMASK) == SF_FORMAT_FLOAT;
    return format <= (floats ? SampleFormat::float32 : SampleFormat::int24);
}

void write_audio(const std::filesystem::path& path, const Audio& audio) {
    AudioWriter writer(path, audio.channels, audio.rate);
    writer.write(audio.interleaved);
    writer.commit();
}

}  // namespace ghostnote
