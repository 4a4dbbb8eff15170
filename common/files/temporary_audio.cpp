#include "common/files/temporary_audio.hpp"

#include <algorithm>
#include <cerrno>
#include <utility>

#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {

TemporaryAudio::TemporaryAudio(int channels, std::string failure) : channels_(channels), failure_(std::move(failure)) {
    if (!file_.is_open()) {
        fail(errno);
    }
}

/// Repeats `pread` or `pwrite` until all the bytes have gone.
template <typename Call, typename Byte>
void TemporaryAudio::transfer(Call call, SampleIndex start, std::span<Byte> bytes) const {
    for (off_t offset = start * channels_ * off_t{sizeof(float)}; !bytes.empty();) {
        const ssize_t count = call(file_.number(), bytes.data(), bytes.size(), offset);
        if (count > 0) {
            bytes = bytes.subspan(count);
            offset += count;
        } else if (count == 0 || errno != EINTR) {
            fail(count == 0 ? EIO : errno);
        }
    }
}

void TemporaryAudio::read(SampleIndex start, std::span<float> interleaved) const {
    const SampleIndex samples = std::ssize(interleaved) / channels_;
    const SampleIndex before = std::clamp<SampleIndex>(-start, 0, samples);
    const SampleIndex held = std::clamp<SampleIndex>(length_ - (start + before), 0, samples - before);
    std::ranges::fill(interleaved.first(before * channels_), 0.0F);
    std::ranges::fill(interleaved.subspan((before + held) * channels_), 0.0F);
    transfer(::pread, start + before,
             std::as_writable_bytes(interleaved.subspan(before * channels_, held * channels_)));
}

void TemporaryAudio::write(SampleIndex start, std::span<const float> interleaved) {
    transfer(::pwrite, start, std::as_bytes(interleaved));
    length_ = std::max(length_, start + std::ssize(interleaved) / channels_);
}

void TemporaryAudio::fail(int error) const {
    throw Error("{} in {} (TMPDIR chooses the folder): {}", failure_, temporary_folder(), system_cause(error));
}

}  // namespace ghostnote
