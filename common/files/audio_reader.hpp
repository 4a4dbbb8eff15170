#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "common/base/audio.hpp"
#include "common/base/credits.hpp"
#include "common/base/error.hpp"
#include "common/files/sample_format.hpp"

namespace ghostnote {

class InputFile;

inline constexpr int min_input_rate = 1'000;
inline constexpr int max_input_rate = 768'000;
inline constexpr int max_input_channels = 64;

/// Samples beyond full scale are kept up to here, where libopus clips them too.
inline constexpr float max_input_amplitude = 2;

enum class ReadRate : std::uint8_t {
    stream,    ///< `sample_rate`: n samples at rate r become round(n * 48000 / r), with no shift in time.
    original,  ///< The file's own. Such a reader is not for code that expects an `AudioSource`'s rate.
};

/// Reads an audio file from start to end, in constant memory. The content decides the format, not the name.
/// More than two channels are mixed down to stereo. A file that is cut off is read as far as it goes, and samples that
/// are not numbers become silence, each with one warning. Throws an `Error` that names the file and the cause if
/// it cannot be read or holds no sound.
class AudioReader final : public AudioSource {
public:
    /// `-` is standard input.
    AudioReader(const std::filesystem::path& path, const Warn& warn, ReadRate rate = ReadRate::stream);
    AudioReader(InputFile file, const Warn& warn, ReadRate rate = ReadRate::stream);
    ~AudioReader() override;

    [[nodiscard]] int channels() const override;
    [[nodiscard]] SampleIndex expected_samples() const override;
    std::size_t read(std::span<float> interleaved) override;

    /// False for the rare encodings, and the kinds of damage, in which a place can be found only by reading up to it.
    [[nodiscard]] bool can_seek() const;

    /// Goes to a whole second, because there a sample of the file and one of the stream coincide at any rate. What is
    /// read next lines up exactly with a reading from the start, and has the same values once the decoder and the
    /// resampler have settled, within half a second. If it fails, as it may beyond the end, nothing more may be read.
    [[nodiscard]] bool seek(std::chrono::seconds time);

    /// The rate of what `read` gives.
    [[nodiscard]] int rate() const;

    /// How the file itself holds its sound.
    [[nodiscard]] SampleFormat stored_format() const;
    [[nodiscard]] int stored_channels() const;

    /// The title tag as the file has it, so not to be trusted. Empty if there is none.
    [[nodiscard]] const std::string& title() const;

    /// From the artist and album tags, made printable.
    [[nodiscard]] const Credits& credits() const;

private:
    class State;
    std::unique_ptr<State> state_;
};

/// The most that `read_audio` holds: 2 GiB, which is 93 minutes of stereo at 48 kHz.
inline constexpr std::size_t max_whole_file_values = std::size_t{1} << 29U;

/// Reads a whole file as an `AudioReader` does.
Audio read_audio(const std::filesystem::path& path, const Warn& warn, ReadRate rate = ReadRate::stream);

}  // namespace ghostnote
