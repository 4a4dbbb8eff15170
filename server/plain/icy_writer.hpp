#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "proto/header/cue.hpp"

namespace ghostnote {

/// Puts titles between the bytes of a stream, as SHOUTcast and Icecast do. After every `interval` bytes comes one byte
/// that gives a length in units of 16 bytes, and then that much text. The length is 0 while the title stays the same.
class IcyWriter {
public:
    /// This is 0.7 s at 96 kbit/s, and a title can be that late.
    static constexpr std::size_t interval = 8192;
    static constexpr std::size_t max_title_bytes = 1024;

    /// Appends the bytes to `out`, and any title that falls among them. `cue` is the piece that they belong to.
    void write(std::string_view bytes, const Cue& cue, std::string& out);

private:
    void write_title(const Cue& cue, std::string& out);

    std::size_t bytes_until_title_ = interval;
    std::string last_text_;
};

}  // namespace ghostnote
