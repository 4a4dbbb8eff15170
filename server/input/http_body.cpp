#include "server/input/http_body.hpp"

#include <algorithm>
#include <limits>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote {
namespace {

/// The size on the line that begins a chunk. It is 0 for the last, and at the end of the bytes.
std::uint64_t take_chunk_size(ByteStream& bytes) {
    constexpr std::size_t max_line_bytes = 1024;
    std::string line;
    // The line end after the previous chunk comes first.
    for (std::size_t taken = 0; !line.ends_with('\n') || trim(line).empty(); ++taken) {
        if (bytes.at_end()) {
            return 0;
        }
        if (taken == max_line_bytes) {
            throw Error("a chunk of its upload does not begin with a size");
        }
        line += static_cast<char>(bytes.peek(1).front());
        bytes.skip(1);
    }
    std::string_view rest = line;
    const auto size = parse_integer<std::uint64_t>(trim(take_until(rest, ';')), 16);
    return size ? *size : throw Error("a chunk of its upload does not begin with a size");
}

}  // namespace

ReadBytes http_body_reader(ByteStream& bytes, const rtsp::Fields& fields) {
    const bool chunked = equal_ignoring_case(rtsp::find(fields, "Transfer-Encoding").value_or(""), "chunked");
    const auto length = parse_integer<std::uint64_t>(rtsp::find(fields, "Content-Length").value_or("")).value_or(0);
    const std::uint64_t unframed = length > 0 ? length : std::numeric_limits<std::uint64_t>::max();
    return [&bytes, more_chunks = chunked, left = chunked ? 0 : unframed](std::span<std::uint8_t> out) mutable {
        if (left == 0 && more_chunks) {
            left = take_chunk_size(bytes);
            more_chunks = left > 0;
        }
        const auto wanted = static_cast<std::size_t>(std::min<std::uint64_t>(out.size(), left));
        const std::size_t count = wanted > 0 ? bytes.read(out.first(wanted)) : 0;
        left -= count;
        return count;
    };
}

}  // namespace ghostnote
