#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/base/credits.hpp"
#include "common/files/callback_guard.hpp"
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
    Credits credits;
    SampleFormat format = SampleFormat::float32;
    bool can_seek = false;  ///< Whether a seek finds the very sample that reading from the start would.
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

    /// Makes that sample the next to be read, if the facts allow it. After a failure nothing more may be read.
    [[nodiscard]] virtual bool seek(std::int64_t sample) = 0;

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

/// What a C library reads through its callbacks: some bytes of ours, then the file from `start` to `end`.
class Cursor {
public:
    Cursor(InputFile& file, std::int64_t start, std::int64_t end, Bytes prefix = {});

    /// As POSIX's `read` and `lseek`. A failure to read looks like the end of the file, until `rethrow`.
    std::int64_t read(void* out, std::int64_t count) noexcept;
    std::int64_t seek(std::int64_t offset, int whence) noexcept;

    [[nodiscard]] std::int64_t position() const { return position_; }
    [[nodiscard]] std::int64_t size() const { return size_; }

    void rethrow() const { guard_.rethrow(); }

private:
    InputFile& file_;
    std::int64_t start_;
    Bytes prefix_;
    std::int64_t size_;
    std::int64_t position_ = 0;
    CallbackGuard guard_;
};

struct OggScan {
    std::int64_t last_granule = 0;
    Flaw flaw = Flaw::none;
};

/// Reads through the pages of an Ogg file.
OggScan scan_ogg(InputFile& file);

}  // namespace ghostnote
