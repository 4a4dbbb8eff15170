#include "server/input/av_decoder.hpp"

#include <array>
#include <cstdarg>
#include <cstdio>
#include <mutex>
#include <new>

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include "common/base/error.hpp"
#include "common/files/callback_guard.hpp"

namespace ghostnote {
namespace {

thread_local std::array<char, 256> last_av_message{};

void keep_av_message(void*, int level, const char* format, std::va_list arguments) {
    if (level <= AV_LOG_ERROR) {
        std::vsnprintf(last_av_message.data(), last_av_message.size(), format, arguments);
    }
}

struct AvFree {
    void operator()(AVIOContext* context) const {
        av_free(context->buffer);
        avio_context_free(&context);
    }
    void operator()(AVFormatContext* context) const { avformat_close_input(&context); }
    void operator()(AVCodecContext* context) const { avcodec_free_context(&context); }
    void operator()(AVPacket* packet) const { av_packet_free(&packet); }
    void operator()(AVFrame* frame) const { av_frame_free(&frame); }
};

template <typename Object>
using AvOwned = std::unique_ptr<Object, AvFree>;

template <typename Object>
Object* allocated(Object* object) {
    return object != nullptr ? object : throw std::bad_alloc();
}

std::vector<Speaker> frame_speakers(const AVFrame& frame) {
#if LIBAVUTIL_VERSION_INT >= AV_VERSION_INT(57, 24, 100)
    const int channels = frame.ch_layout.nb_channels;
    const std::uint64_t mask = frame.ch_layout.order == AV_CHANNEL_ORDER_NATIVE ? frame.ch_layout.u.mask : 0;
#else
    const int channels = frame.channels;
    const std::uint64_t mask = frame.channel_layout;
#endif
    check_rate_and_channels(frame.sample_rate, channels);
    return speakers_in_mask(mask, channels);
}

template <typename Value>
void interleave_as(const AVFrame& frame, float zero, float scale, std::span<float> out) {
    const auto samples = static_cast<std::size_t>(frame.nb_samples);
    const std::size_t channels = out.size() / samples;
    const bool planar = av_sample_fmt_is_planar(static_cast<AVSampleFormat>(frame.format)) != 0;
    for (std::size_t channel = 0; channel < channels; ++channel) {
        const auto* values = reinterpret_cast<const Value*>(frame.extended_data[planar ? channel : 0]);
        for (std::size_t i = 0; i < samples; ++i) {
            const std::size_t at = i * channels + channel;
            out[at] = (static_cast<float>(values[planar ? i : at]) - zero) * scale;
        }
    }
}

void interleave_frame(const AVFrame& frame, std::span<float> out) {
    switch (av_get_packed_sample_fmt(static_cast<AVSampleFormat>(frame.format))) {
    case AV_SAMPLE_FMT_U8:
        return interleave_as<std::uint8_t>(frame, 128, 0x1p-7F, out);
    case AV_SAMPLE_FMT_S16:
        return interleave_as<std::int16_t>(frame, 0, 0x1p-15F, out);
    case AV_SAMPLE_FMT_S32:
        return interleave_as<std::int32_t>(frame, 0, 0x1p-31F, out);
    case AV_SAMPLE_FMT_FLT:
        return interleave_as<float>(frame, 0, 1, out);
    case AV_SAMPLE_FMT_DBL:
        return interleave_as<double>(frame, 0, 1, out);
    default:
        throw Error("its samples are of a kind that Ghostnote does not read");
    }
}

/// It does not call `avformat_find_stream_info`, which would hold back seconds of sound: each frame states its format.
class AvDecoder final : public StreamDecoder {
public:
    AvDecoder(ReadBytes read, const char* demuxer) : read_(std::move(read)) {
        constexpr int buffer_bytes = 4096;
        constexpr int max_streams = 32;
        auto* buffer = static_cast<unsigned char*>(allocated(av_malloc(buffer_bytes)));
        io_.reset(allocated(avio_alloc_context(buffer, buffer_bytes, 0, this, read_for_demuxer, nullptr, nullptr)));

        auto* kind = av_find_input_format(demuxer);
        if (kind == nullptr) {
            throw Error("this system's libavformat cannot read {}", demuxer);
        }
        AVFormatContext* format = allocated(avformat_alloc_context());
        format->pb = io_.get();
        format->max_streams = max_streams;
        format->io_open = [](AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**) {
            return AVERROR(EPERM);
        };
        const int status = avformat_open_input(&format, "", kind, nullptr);
        format_.reset(format);
        guard_.rethrow();
        if (status < 0) {
            throw Error("its {} header is damaged or cut off: {}", demuxer, av_cause(status));
        }
        choose_stream();
    }

    [[nodiscard]] Tags tags() const override { return tags_from(tag("title"), tag("artist"), tag("album")); }

    std::optional<SoundBlock> next() override {
        while (codec_ == nullptr || avcodec_receive_frame(codec_.get(), frame_.get()) < 0 || frame_->nb_samples <= 0) {
            if (ended_) {
                return std::nullopt;
            }
            send_packet();
        }
        soundless_bytes_ = 0;
        speakers_ = frame_speakers(*frame_);
        values_.resize(speakers_.size() * frame_->nb_samples);
        interleave_frame(*frame_, values_);
        return SoundBlock{frame_->sample_rate, speakers_, values_};
    }

private:
    static int read_for_demuxer(void* self, std::uint8_t* out, int size) {
        AvDecoder& decoder = *static_cast<AvDecoder*>(self);
        return decoder.guard_.run(AVERROR_EXIT, [&] {
            decoder.guard_.rethrow();  // A demuxer may ask again after a failure.
            if (decoder.soundless_bytes_ > max_soundless_bytes) {
                throw Error("it has no sound in {} MiB", max_soundless_bytes >> 20U);
            }
            const std::size_t count = decoder.read_({out, static_cast<std::size_t>(size)});
            decoder.soundless_bytes_ += count;
            return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
        });
    }

    void choose_stream() {
        for (AVStream* stream : std::span(format_->streams, format_->nb_streams)) {
            if (stream_ == nullptr && stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO) {
                stream_ = stream;
            } else {
                stream->discard = AVDISCARD_ALL;
            }
        }
        if (stream_ == nullptr) {
            throw Error("it holds no sound");
        }
    }

    /// Ogg has its tags on the stream, and other formats on the whole.
    [[nodiscard]] std::string_view tag(const char* name) const {
        const AVDictionaryEntry* entry = av_dict_get(format_->metadata, name, nullptr, 0);
        entry = entry != nullptr ? entry : av_dict_get(stream_->metadata, name, nullptr, 0);
        return entry != nullptr ? entry->value : "";
    }

    void send_packet() {
        av_packet_unref(packet_.get());
        const std::size_t bytes_before = soundless_bytes_;
        const int status = av_read_frame(format_.get(), packet_.get());
        guard_.rethrow();
        if (status == AVERROR_EOF || (status < 0 && avio_feof(io_.get()) != 0)) {
            ended_ = true;
            if (codec_ != nullptr) {
                avcodec_send_packet(codec_.get(), nullptr);
            }
        } else if (status < 0) {
            constexpr int max_failures_in_place = 1000;
            failures_in_place_ = soundless_bytes_ == bytes_before ? failures_in_place_ + 1 : 0;
            if (failures_in_place_ > max_failures_in_place) {
                throw Error("it is damaged: {}", av_cause(status));
            }
        } else if (packet_->stream_index == stream_->index && packet_->size > 0) {
            if (codec_ == nullptr || codec_->codec_id != stream_->codecpar->codec_id) {
                open_codec();  // Only its packets tell MP2 from MP3.
            }
            avcodec_send_packet(codec_.get(), packet_.get());
        }
    }

    void open_codec() {
        const AVCodecParameters& parameters = *stream_->codecpar;
        const AVCodec* codec = avcodec_find_decoder(parameters.codec_id);
        if (codec == nullptr) {
            throw Error("this system's libavcodec cannot decode {}", avcodec_get_name(parameters.codec_id));
        }
        codec_.reset(allocated(avcodec_alloc_context3(codec)));
        int status = avcodec_parameters_to_context(codec_.get(), &parameters);
        codec_->pkt_timebase = stream_->time_base;
        status = status < 0 ? status : avcodec_open2(codec_.get(), codec, nullptr);
        if (status < 0) {
            throw Error("its {} cannot be decoded: {}", codec->name, av_cause(status));
        }
    }

    ReadBytes read_;
    CallbackGuard guard_;
    std::size_t soundless_bytes_ = 0;
    int failures_in_place_ = 0;
    bool ended_ = false;
    AvOwned<AVIOContext> io_;
    AvOwned<AVFormatContext> format_;
    AVStream* stream_ = nullptr;
    AvOwned<AVCodecContext> codec_;
    AvOwned<AVPacket> packet_{allocated(av_packet_alloc())};
    AvOwned<AVFrame> frame_{allocated(av_frame_alloc())};
    std::vector<Speaker> speakers_;
    std::vector<float> values_;
};

}  // namespace

std::unique_ptr<StreamDecoder> open_av_stream(ReadBytes read, const char* demuxer) {
    capture_av_messages();
    return std::make_unique<AvDecoder>(std::move(read), demuxer);
}

void capture_av_messages() {
    static std::once_flag once;
    std::call_once(once, av_log_set_callback, keep_av_message);
    last_av_message.front() = '\0';
}

std::string av_cause(int code) {
    // A name that does not resolve and a certificate that is refused both come as EIO, with the cause in a message.
    if (code == AVERROR(EIO) && last_av_message.front() != '\0') {
        return printable(trim(last_av_message.data()));
    }
    std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
    av_strerror(code, text.data(), text.size());
    return text.data();
}

}  // namespace ghostnote
