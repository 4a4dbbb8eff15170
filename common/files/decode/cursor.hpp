#pragma once

#include <cstdint>

#include "common/files/callback_guard.hpp"
#include "common/files/input_file.hpp"

namespace ghostnote {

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

}  // namespace ghostnote
