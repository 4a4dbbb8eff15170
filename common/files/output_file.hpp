#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "common/base/bytes.hpp"
#include "common/files/descriptor.hpp"

namespace ghostnote {

/// A file that appears whole or not at all. Bytes go to a temporary file beside the target, which `commit` renames;
/// without a commit the target stays as it was. A symbolic link is followed, and a file that is replaced keeps its
/// permissions. What cannot be replaced is written directly: `-` (standard output), a device or a FIFO.
/// Nothing is buffered. Every failure throws an `Error` that names the file and the cause.
class OutputFile {
public:
    explicit OutputFile(const std::filesystem::path& path);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile();

    void write(ByteView bytes);
    void write(std::string_view text);

    /// False for a pipe or a terminal, and for standard output that adds to a file.
    [[nodiscard]] bool seekable() const { return seekable_; }

    /// Moves the place of the next write, in a `seekable` file.
    void seek(std::int64_t offset);

    /// Ends the writing, and puts the file in its place.
    void commit();

    /// For messages: the path, or "standard output".
    [[nodiscard]] const std::string& name() const { return name_; }

private:
    class Temporary;

    void open(const std::filesystem::path& target);
    [[noreturn]] void fail(int error) const;

    std::string name_;
    std::unique_ptr<Temporary> temporary_;
    Descriptor descriptor_;
    bool seekable_ = false;
};

/// Throws `Error` if writing `output` would replace `other`, whatever links lead there. `other` is an input, or
/// another output of the same command, and need not exist yet.
void refuse_overwriting(const std::filesystem::path& other, const std::filesystem::path& output);

/// Deletes the temporary file of every open `OutputFile`, for a program that is about to die.
/// Safe in a signal handler.
void remove_temporary_files() noexcept;

}  // namespace ghostnote
