#include "client/playout/playout.hpp"

#include <algorithm>
#include <utility>

#include <samplerate.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

SampleIndex samples_in(Seconds time) {
    return static_cast<SampleIndex>(time.count() * sample_rate);
}

SRC_STATE* new_resampler(const PlayoutSettings& settings) {
    int error = 0;
    constexpr std::array converters{SRC_SINC_MEDIUM_QUALITY, SRC_SINC_FASTEST, SRC_LINEAR};
    SRC_STATE* state = src_new(converters[static_cast<std::size_t>(settings.resampling)], settings.channels, &error);
    if (state == nullptr) {
        throw Error("cannot resample for the sound card: {}", src_strerror(error));
    }
    return state;
}

}  // namespace

Playout::Playout(const PlayoutSettings& settings)
    : channels_(settings.channels),
      whole_cushion_(std::chrono::round<Instant::duration>(cushion + settings.card_latency)),
      resampler_(new_resampler(settings), src_delete),
      ring_(channels_, samples_in(2 * (settings.longest_block + whole_cushion_)), samples_in(whole_cushion_)) {}

void Playout::miss() {
    if (!std::exchange(missed_, true)) {
        next_frame_ += whole_cushion_;  // A shorter wait would only use up the cushion, and look like drift.
    }
}

void Playout::write(std::span<const float> interleaved, Seconds excess, Instant now) {
    if (std::exchange(missed_, false) || now > next_frame_ + whole_cushion_) {
        next_frame_ = now;  // The gap has been heard, and hurrying would not undo it.
    }
    // The lead is that of the moment when the frame was due, so the writer's own lateness is not in it.
    const Seconds surplus = drift_estimator_.update(ring_.lead(next_frame_), ring_.safe_lead());
    tempo_.update(excess);
    resample(interleaved, false);

    next_frame_ += std::chrono::round<Instant::duration>(frame_duration / speed() + surplus);
}

void Playout::skip() {
    src_reset(resampler_.get());
}

void Playout::discard() {
    skip();
    ring_.discard();
}

void Playout::close() {
    const float nothing = 0;  // libsamplerate gives up its last samples only for input that is not null.
    resample({&nothing, 0}, true);
    ring_.close();
}

void Playout::resample(std::span<const float> interleaved, bool last) {
    SRC_DATA data{.data_in = interleaved.data(),
                  .data_out = resampled_.data(),
                  .input_frames = std::ssize(interleaved) / channels_,
                  .output_frames = frame_samples,
                  .end_of_input = last ? 1 : 0,
                  .src_ratio = (1 + card_drift()) / speed()};
    // libsamplerate glides from the last ratio to this one. It fails only for a ratio or pointers that make no sense.
    while (src_process(resampler_.get(), &data) == 0 && data.input_frames_used + data.output_frames_gen > 0) {
        const auto sound = std::span(resampled_).first(data.output_frames_gen * channels_);
        std::ranges::transform(sound, sound.begin(), [](float value) { return std::clamp(value, -1.0F, 1.0F); });
        ring_.write(sound);
        data.data_in += data.input_frames_used * channels_;
        data.input_frames -= data.input_frames_used;
    }
}

}  // namespace ghostnote
