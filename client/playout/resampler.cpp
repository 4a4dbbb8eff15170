#include "client/playout/resampler.hpp"

#include <algorithm>

#include <samplerate.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

SRC_STATE* new_converter(int channels, Resampling resampling) {
    int error = 0;
    constexpr std::array converters{SRC_SINC_MEDIUM_QUALITY, SRC_SINC_FASTEST, SRC_LINEAR};
    SRC_STATE* state = src_new(converters[static_cast<std::size_t>(resampling)], channels, &error);
    if (state == nullptr) {
        throw Error("cannot resample the sound: {}", src_strerror(error));
    }
    return state;
}

}  // namespace

OutputResampler::OutputResampler(int channels, Resampling resampling, bool clips)
    : channels_(channels), clips_(clips), state_(new_converter(channels, resampling), src_delete) {}

void OutputResampler::write(std::span<const float> interleaved, double ratio, SampleRing& ring) {
    process(interleaved, ratio, false, ring);
}

void OutputResampler::finish(double ratio, SampleRing& ring) {
    const float nothing = 0;  // libsamplerate gives up its last samples only for input that is not null.
    process({&nothing, 0}, ratio, true, ring);
    reset();
}

void OutputResampler::reset() {
    src_reset(state_.get());
}

void OutputResampler::process(std::span<const float> interleaved, double ratio, bool last, SampleRing& ring) {
    SRC_DATA data{.data_in = interleaved.data(),
                  .data_out = block_.data(),
                  .input_frames = std::ssize(interleaved) / channels_,
                  .output_frames = frame_samples,
                  .end_of_input = last ? 1 : 0,
                  .src_ratio = ratio};
    // It fails only for a ratio or pointers that make no sense.
    while (src_process(state_.get(), &data) == 0 && data.input_frames_used + data.output_frames_gen > 0) {
        const auto sound = std::span(block_).first(data.output_frames_gen * channels_);
        if (clips_) {
            std::ranges::transform(sound, sound.begin(), [](float value) { return std::clamp(value, -1.0F, 1.0F); });
        }
        ring.write(sound);
        data.data_in += data.input_frames_used * channels_;
        data.input_frames -= data.input_frames_used;
    }
}

}  // namespace ghostnote
