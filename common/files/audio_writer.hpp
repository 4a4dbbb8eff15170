#pragma once

#include <filesystem>
#include <memory>
#include <span>

#include "common/base/audio.hpp"
#include "common/files/sample_format.hpp"

namespace ghostnote {

/// Writes an audio file as its samples arrive, through an `OutputFile`: without `commit` nothing is left.
/// The extension chooses the format. `.wav` is 32-bit float, so it is exact; integer formats clip at full scale.
/// `-`, and any name with no extension, is WAV. The same samples always give the same bytes.
/// Every failure throws an `Error` that names the file and the cause.
class AudioWriter {
public:
    /// An integer `format` replaces the extension's own. Samples that were read from that format are written exactly.
    AudioWriter(const std::filesystem::path& path, int channels, int rate = sample_rate,
                SampleFormat format = SampleFormat::float32);
    AudioWriter(AudioWriter&&) noexcept;
    AudioWriter& operator=(AudioWriter&&) noexcept;
    ~AudioWriter();

    void write(std::span<const float> interleaved);

    /// Completes the file with what has been written so far, and puts it in its place.
    void commit();

    class Format;

private:
    std::unique_ptr<Format> format_;
};

/// Throws the `Error` that an `AudioWriter` would for this name's extension, so that a command can fail before its
/// long work.
void check_audio_extension(const std::filesystem::path& path);

/// Whether a file of this name can hold such samples exactly.
bool holds_exactly(const std::filesystem::path& path, SampleFormat format);

void write_audio(const std::filesystem::path& path, const Audio& audio);

}  // namespace ghostnote
