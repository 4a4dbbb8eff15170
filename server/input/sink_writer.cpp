#include "server/input/sink_writer.hpp"

#include <algorithm>
#include <cmath>

#include <samplerate.h>

#include "common/base/audio.hpp"
#include "common/base/error.hpp"
#include "common/files/audio_reader.hpp"

namespace ghostnote {
namespace {

/// libsoxr, which resamples files, works in blocks of tens of milliseconds. This filter gives each sample when it can.
SRC_STATE* new_live_resampler(int channels) {
    int error = 0;
    SRC_STATE* state = src_new(SRC_SINC_MEDIUM_QUALITY, channels, &error);
    return state != nullptr ? state : throw Error("cannot resample: {}", src_strerror(error));
}

float mended_value(float value) {
    return std::isfinite(value) ? std::clamp(value, -max_input_amplitude, max_input_amplitude) : 0;
}

}  // namespace

SinkWriter::SinkWriter(LiveSink& sink, const StopSignal& stop)
    : sink_(sink),
      stop_(stop),
      channels_(sink.channels()),
      rate_(sample_rate),
      resampler_(new_live_resampler(channels_), src_delete),
      resampled_(frame_samples * channels_) {}

void SinkWriter::write(const SoundBlock& block) {
    if (block.rate != rate_) {
        finish_resampling();
        rate_ = block.rate;
    }
    const std::span<const float> sound = to_sink_channels(block);
    rate_ == sample_rate ? send(sound) : resample(sound, false);
}

void SinkWriter::write_streams(ByteStream& bytes, const std::optional<PcmFormat>& raw, const Tags& station) {
    for (bool tagged = false; !bytes.at_end();) {
        const auto decoder = open_stream(bytes, raw);
        // A title that came by another way stays, unless this stream or the last had one.
        const Tags tags = decoder->tags();
        if (std::exchange(tagged, tags != Tags()) || tagged) {
            set_tags(tagged ? tags : station);
        }
        while (const auto block = decoder->next()) {
            write(*block);
        }
    }
}

std::int64_t SinkWriter::end_source() {
    finish_resampling();
    if (written_ > 0) {
        sink_.end_of_source();
    }
    return std::exchange(written_, 0);
}

void SinkWriter::set_tags(const Tags& tags) {
    const std::scoped_lock lock(tags_mutex_);
    if (tags != tags_) {
        tags_ = tags;
        sink_.set_title(tags.title, tags.credits);
    }
}

std::span<const float> SinkWriter::to_sink_channels(const SoundBlock& block) {
    const std::size_t samples = block.interleaved.size() / block.speakers.size();
    mended_.resize(block.interleaved.size());
    std::ranges::transform(block.interleaved, mended_.begin(), mended_value);
    std::span<const float> sound = mended_;
    if (block.speakers.size() > max_channels) {
        if (!std::ranges::equal(block.speakers, speakers_)) {
            speakers_.assign(block.speakers.begin(), block.speakers.end());
            downmix_.emplace(speakers_);
        }
        stereo_.resize(samples * max_channels);
        downmix_->mix(sound, stereo_);
        sound = stereo_;
    }
    if (const int channels = std::min(static_cast<int>(block.speakers.size()), max_channels); channels != channels_) {
        changed_.resize(samples * channels_);
        change_channels(sound, channels, changed_);
        sound = changed_;
    }
    return sound;
}

void SinkWriter::resample(std::span<const float> interleaved, bool last) {
    SRC_DATA data{.data_in = interleaved.data(),
                  .data_out = resampled_.data(),
                  .input_frames = std::ssize(interleaved) / channels_,
                  .output_frames = frame_samples,
                  .end_of_input = last ? 1 : 0,
                  .src_ratio = static_cast<double>(sample_rate) / rate_};
    // It fails only for a ratio or pointers that make no sense.
    while (src_process(resampler_.get(), &data) == 0 && data.input_frames_used + data.output_frames_gen > 0) {
        const auto sound = std::span(resampled_).first(data.output_frames_gen * channels_);
        std::ranges::transform(sound, sound.begin(), mended_value);
        send(sound);
        data.data_in += data.input_frames_used * channels_;
        data.input_frames -= data.input_frames_used;
    }
}

void SinkWriter::finish_resampling() {
    if (rate_ != sample_rate) {
        const float nothing = 0;  // libsamplerate gives up its last samples only for input that is not null.
        resample({&nothing, 0}, true);
        src_reset(resampler_.get());
        rate_ = sample_rate;
    }
}

/// A frame at a time, so that a sink which paces a long block does not delay a stop.
void SinkWriter::send(std::span<const float> interleaved) {
    while (!interleaved.empty()) {
        const auto piece = interleaved.first(std::min(interleaved.size(), resampled_.size()));
        stop_.check();
        if (!sink_.write(piece)) {
            throw InputStopped();
        }
        written_ += std::ssize(piece) / channels_;
        interleaved = interleaved.subspan(piece.size());
    }
}

}  // namespace ghostnote
