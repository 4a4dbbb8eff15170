#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/files/downmix.hpp"
#include "common/files/input_file.hpp"
#include "common/files/sample_format.hpp"

namespace ghostnote {

/// Something wrong with a file that still gives sound.
enum class Flaw : std::uint8_t { none, cut_off, damaged, chained };

/// What a file says about itself.
struct FileFacts {
    int rate = 0;
    std::vector<Speaker> speakers;      ///< One for each channel.
    std::int64_t expected_samples = 0;  ///< 0 if it does not say.
    std::string title;
    SampleFormat format = SampleFormat::float32;
};

/// Gives the samples of one kind of file as they are stored: at any rate, in any number of channels, and not always
/// finite. The `InputFile` must outlive it.
class FileDecoder {
public:
    FileDecoder() = default;
    FileDecoder(const FileDecoder&) = delete;
    FileDecoder& operator=(const FileDecoder&) = delete;
    virtual ~FileDecoder() = default;

    [[nodiscard]] virtual FileFacts facts() const = 0;

    /// Returns the samples read, which is 0 only at the end.
    virtual std::size_t read(std::span<float> interleaved) = 0;

    /// Known once `read` has returned 0.
    [[nodiscard]] virtual Flaw flaw() const = 0;
};

/// Picks the decoder by the file's content. Throws an `Error` that names the format, if it can tell, when there is
/// none.
std::unique_ptr<FileDecoder> open_decoder(InputFile& file);

// Each of these returns null if the file is not of its kind. `start` is the offset after any ID3 tags.
std::unique_ptr<FileDecoder> open_opus(InputFile& file);
std::unique_ptr<FileDecoder> open_mpeg(InputFile& file, std::int64_t start);
std::unique_ptr<FileDecoder> open_sndfile(InputFile& file, std::int64_t start);

struct OggSurvey {
    std::int64_t last_granule = 0;
    Flaw flaw = Flaw::none;
};

/// Reads through the pages of an Ogg file.
OggSurvey survey_ogg(InputFile& file);

}  // namespace ghostnote
