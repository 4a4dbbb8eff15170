#pragma once

#include <span>
#include <string>

#include "common/base/audio.hpp"
#include "common/files/descriptor.hpp"

namespace ghostnote {

/// Interleaved sound that can be read and changed anywhere. It lies in a nameless file in the temporary folder, so its
/// length costs no memory. Throws `Error` if the file cannot be made, written or read.
class TemporaryAudio {
public:
    /// An error's message begins with `failure`, such as "take.wav: cannot keep a copy", and goes on with the folder
    /// and the cause.
    TemporaryAudio(int channels, std::string failure);

    [[nodiscard]] int channels() const { return channels_; }
    [[nodiscard]] SampleIndex length() const { return length_; }

    /// Fills `interleaved` with the samples from `start` on. What lies beyond either end is silent.
    void read(SampleIndex start, std::span<float> interleaved) const;

    /// `start` is not negative. The sound grows if it has to.
    void write(SampleIndex start, std::span<const float> interleaved);

    void append(std::span<const float> interleaved) { write(length_, interleaved); }

private:
    template <typename Call, typename Byte>
    void transfer(Call call, SampleIndex start, std::span<Byte> bytes) const;
    [[noreturn]] void fail(int error) const;

    int channels_;
    std::string failure_;
    Descriptor file_ = Descriptor::nameless_file();
    SampleIndex length_ = 0;
};

}  // namespace ghostnote
