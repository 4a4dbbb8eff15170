#include "tools/sound/recording.hpp"

#include <algorithm>
#include <cerrno>
#include <utility>

#include <unistd.h>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr SampleIndex block_samples = 16384;

/// A little more than 16-bit dither moves by.
constexpr float least_change = 1e-4F;

}  // namespace

Recording::Recording(std::string name, AudioSource& source, int rate)
    : name_(std::move(name)), rate_(rate), channels_(source.channels()) {
    if (!file_.is_open()) {
        fail(errno);
    }
    std::vector<float> block(block_samples * channels_);
    while (const std::size_t samples = source.read(block)) {
        append(std::span(block).first(samples * channels_));
        if (length_ > samples_in(max_hours * 3600.0)) {
            throw Error("{}: it is too long; the limit is {} hours", name_, max_hours);
        }
    }
}

void Recording::append(std::span<const float> interleaved) {
    write(length_, interleaved);
    ceiling_ = std::max(ceiling_, peak(interleaved));
    if (length_ == 0) {
        last_change_.assign(interleaved.begin(), interleaved.begin() + channels_);
    }
    for (; !interleaved.empty(); interleaved = interleaved.subspan(channels_), ++length_) {
        channel_product_ += interleaved[0] * interleaved[channels_ - 1];
        for (int channel = 0; channel < channels_; ++channel) {
            if (std::abs(interleaved[channel] - last_change_[channel]) > least_change) {
                last_change_[channel] = interleaved[channel];
                sounding_ = {sounding_.end == 0 ? length_ : sounding_.start, length_ + 1};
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
    std::vector<float> sound(stretch.length() * channels_);
    const Stretch held{std::max<SampleIndex>(stretch.start, 0), std::min(stretch.end, length_)};
    if (held.length() <= 0) {
        return sound;
    }
    auto rest = std::as_writable_bytes(
        std::span(sound).subspan((held.start - stretch.start) * channels_, held.length() * channels_));
    for (off_t offset = held.start * channels_ * off_t{sizeof(float)}; !rest.empty();) {
        const ssize_t count = ::pread(file_.number(), rest.data(), rest.size(), offset);
        if (count > 0) {
            rest = rest.subspan(count);
            offset += count;
        } else if (count == 0 || errno != EINTR) {
            fail(count == 0 ? EIO : errno);
        }
    }
    return sound;
}

std::vector<float> Recording::read_mono(Stretch stretch) const {
    std::vector<float> sound = read(stretch);
    if (channel_product_ < 0) {
        for (std::size_t i = 0; i < sound.size(); i += channels_) {
            sound[i] = -sound[i];
        }
    }
    std::vector<float> mono(stretch.length());
    mix_to_mono(sound, channels_, mono);
    return mono;
}

void Recording::read_all(const BlockSink& sink) const {
    for (SampleIndex start = 0; start < length_; start += block_samples) {
        sink(read({start, std::min(start + block_samples, length_)}));
    }
}

void Recording::write(SampleIndex start, std::span<const float> interleaved) {
    const ByteView bytes(reinterpret_cast<const std::uint8_t*>(interleaved.data()), interleaved.size_bytes());
    if (::lseek(file_.number(), start * channels_ * off_t{sizeof(float)}, SEEK_SET) < 0 || !file_.write_all(bytes)) {
        fail(errno);
    }
}

void Recording::fail(int error) const {
    throw Error("{}: cannot keep a copy in {} (TMPDIR chooses the folder): {}", name_, temporary_folder(),
                system_cause(error));
}

}  // namespace ghostnote
