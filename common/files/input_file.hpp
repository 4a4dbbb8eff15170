#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "common/base/bytes.hpp"
#include "common/files/descriptor.hpp"

namespace ghostnote {

/// Twice the size of the longest track as 32-bit stereo at 48 kHz.
inline constexpr std::int64_t max_piped_bytes = std::int64_t{32} << 30U;

/// Bytes that can be read in any order. What comes from a pipe is copied, as far as it is asked for, to a nameless
/// file in the temporary folder, so every format reads from a pipe as it does from a disk.
/// Every failure throws an `Error` that names the file and the cause.
class InputFile {
public:
    /// `-` is standard input.
    explicit InputFile(const std::filesystem::path& path);

    /// Returns the bytes read, which fill `out` except at the end of the file.
    std::size_t read(std::int64_t offset, std::span<std::uint8_t> out);
    Bytes read(std::int64_t offset, std::size_t count);

    /// Waits for the end of a pipe.
    std::int64_t size();

    /// The same bytes for another reader, which may be on another thread. It uses no more descriptors, and is not
    /// misled if the path now names another file. Waits for the end of a pipe.
    InputFile share();

    /// True while there may be more to come from a pipe.
    [[nodiscard]] bool is_arriving() const { return pipe_.is_open(); }

    /// For messages: the path, or "standard input".
    [[nodiscard]] const std::string& name() const { return name_; }

private:
    InputFile() = default;

    std::size_t read_directly(std::int64_t offset, std::span<std::uint8_t> out);
    void open_copy();
    void copy_until(std::int64_t end);
    [[noreturn]] void fail(int error) const;
    [[noreturn]] void fail_to_copy(int error) const;

    std::string name_;
    std::shared_ptr<Descriptor> file_;
    Descriptor pipe_;
    std::int64_t size_ = 0;
    Bytes window_;  ///< Read ahead, because parsers ask for a few bytes at a time.
    std::int64_t window_offset_ = 0;
};

}  // namespace ghostnote
