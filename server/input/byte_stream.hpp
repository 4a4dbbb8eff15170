#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>

#include "common/base/bytes.hpp"

namespace ghostnote {

/// Waits for at least one byte, puts what has come at the front of the span, and returns how many that is. It returns 0
/// only at the end, and throws `Error` if the source fails.
using ReadBytes = std::function<std::size_t(std::span<std::uint8_t>)>;

/// Bytes that come once and in order, which a parser can look at before it takes them. It never waits for more than it
/// is asked for. A view is valid until the next call of `peek`, `skip` or `read`.
class ByteStream {
public:
    explicit ByteStream(ReadBytes read) : read_(std::move(read)) {}

    /// All that has come and has not been taken, once that is at least `least` bytes. It is less only at the end.
    ByteView peek(std::size_t least);

    /// Takes `count` bytes, or all that are left. Those that have not come yet are not held in memory.
    void skip(std::uint64_t count);

    /// As `ReadBytes`.
    std::size_t read(std::span<std::uint8_t> out);

    [[nodiscard]] bool at_end() { return peek(1).empty(); }

private:
    ReadBytes read_;
    Bytes buffer_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    bool ended_ = false;
};

}  // namespace ghostnote
