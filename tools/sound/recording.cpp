#include "tools/sound/recording.hpp"

#include <algorithm>
#include <utility>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr SampleIndex block_samples = 16384;

/// A change in value counts as sound from this size, which is a little more than 16-bit dither moves by.
constexpr float least_change = 1e-4F;

}  // namespace

Recording::Recording(std::string name, AudioSource& source, int rate)
    : TemporaryAudio(source.channels(), name + ": cannot keep a copy"), name_(std::move(name)), rate_(rate) {
    std::vector<float> block(block_samples * channels());
    while (const std::size_t samples = source.read(block)) {
        const auto interleaved = std::span(block).first(samples * channels());
        measure(interleaved);
        append(interleaved);
        if (length() > samples_in(max_hours * 3600.0)) {
            throw Error("{}: it is too long; the limit is {} hours", name_, max_hours);
        }
    }
}

/// Takes the block that is about to be appended.
void Recording::measure(std::span<const float> interleaved) {
    ceiling_ = std::max(ceiling_, peak(interleaved));
    if (length() == 0) {
        last_change_.assign(interleaved.begin(), interleaved.begin() + channels());
    }
    for (SampleIndex now = length(); !interleaved.empty(); interleaved = interleaved.subspan(channels()), ++now) {
        channel_product_ += interleaved[0] * interleaved[channels() - 1];
        for (int channel = 0; channel < channels(); ++channel) {
            if (std::abs(interleaved[channel] - last_change_[channel]) > least_change) {
                last_change_[channel] = interleaved[channel];
                sounding_ = {sounding_.end == 0 ? now : sounding_.start, now + 1};
            }
        }
    }
}

void Recording::require_sound(double seconds) const {
    // The first and last samples of a sound can be too faint to count.
    constexpr double allowance = 0.99;
    if (sounding_.length() == 0) {
        throw Error("{}: it is silent", name_);
    }
    if (sounding_.length() < samples_in(seconds * allowance)) {
        throw Error("{}: it is too short: it holds {:.2f} s of sound, and {} s is the least", name_,
                    seconds_in(sounding_.length()), seconds);
    }
}

std::vector<float> Recording::read(Stretch stretch) const {
    std::vector<float> sound(stretch.length() * channels());
    TemporaryAudio::read(stretch.start, sound);
    return sound;
}

std::vector<float> Recording::read_mono(Stretch stretch) const {
    std::vector<float> sound = read(stretch);
    if (channel_product_ < 0) {
        for (std::size_t i = 0; i < sound.size(); i += channels()) {
            sound[i] = -sound[i];
        }
    }
    std::vector<float> mono(stretch.length());
    mix_to_mono(sound, channels(), mono);
    return mono;
}

void Recording::read_all(const BlockSink& sink) const {
    for (SampleIndex start = 0; start < length(); start += block_samples) {
        sink(read({start, std::min(start + block_samples, length())}));
    }
}

}  // namespace ghostnote
