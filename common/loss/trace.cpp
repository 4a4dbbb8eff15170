#include "common/loss/trace.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/loss/trace_text.hpp"

namespace ghostnote {
namespace {

constexpr char g192_good = 0x21;
constexpr char g192_lost = 0x20;
constexpr char g192_high_byte = 0x6b;

std::optional<TraceLoss> parse_g192_bytes(std::string_view bytes) {
    bytes = bytes.substr(0, bytes.find_last_not_of("\r\n") + 1);  // An editor adds a line end.
    constexpr std::array marks{g192_good, g192_lost};
    const std::size_t other = bytes.find_first_not_of(std::string_view(marks.data(), marks.size()));
    const bool has_good = bytes.substr(0, other).find(g192_good) != std::string_view::npos;
    if (bytes.empty() || (other != std::string_view::npos && !has_good)) {
        return std::nullopt;
    }
    if (other != std::string_view::npos) {
        throw Error("byte {} is {:#04x}, but G.192 has only 0x21 and 0x20", other + 1,
                    static_cast<std::uint8_t>(bytes[other]));
    }
    if (!has_good) {
        throw Error("line 1 is only spaces, which is empty as text, but all lost as G.192 bytes; write it as 0 and 1");
    }
    TraceLoss trace;
    for (const char byte : bytes) {
        trace.lost.push_back(byte == g192_lost);
    }
    return trace;
}

/// A pattern is sync words alone. In a bit stream each is followed by a length, and that many words of soft bits.
std::optional<TraceLoss> parse_g192_words(std::string_view bytes) {
    const std::size_t low = bytes.starts_with(g192_high_byte) ? 1 : 0;
    const std::size_t words = bytes.size() / 2;
    const auto value = [&](std::size_t word) -> std::size_t {
        return static_cast<std::uint8_t>(bytes[2 * word + low]) +
               256U * static_cast<std::uint8_t>(bytes[2 * word + 1 - low]);
    };
    const auto is_sync = [&](std::size_t word) { return (value(word) | 1U) == 256U * g192_high_byte + g192_good; };
    if (words == 0 || !is_sync(0)) {
        return std::nullopt;
    }
    const bool bit_stream = words > 1 && !is_sync(1);
    TraceLoss trace;
    std::size_t word = 0;
    for (; word < words; word += bit_stream ? 2 + (word + 1 < words ? value(word + 1) : 0) : 1) {
        if (!is_sync(word)) {
            throw Error("word {} is {:#06x}, but a G.192 frame begins with 0x6b21 or 0x6b20", word + 1, value(word));
        }
        trace.lost.push_back(bytes[2 * word + low] == g192_lost);
    }
    if (2 * word != bytes.size()) {
        throw Error("it begins as G.192 words, but its last frame is cut short");
    }
    return trace;
}

std::string read_bytes(const std::filesystem::path& path) {
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> opened(path == "-" ? nullptr : std::fopen(path.c_str(), "rb"),
                                                             close);
    std::FILE* file = path == "-" ? stdin : opened.get();
    std::string bytes;
    std::array<char, 65536> block{};
    while (file != nullptr && std::ferror(file) == 0) {
        if (bytes.size() > max_trace_bytes) {
            throw Error("a trace is at most {} MiB", max_trace_bytes >> 20U);
        }
        if (std::feof(file) != 0) {
            return bytes;
        }
        bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file));
    }
    throw Error("{}", std::generic_category().message(errno));
}

}  // namespace

TraceLoss parse_trace(std::string_view bytes) {
    for (const auto parse : {parse_g192_words, parse_g192_bytes}) {
        if (auto trace = parse(bytes)) {
            return std::move(*trace);
        }
    }
    return parse_trace_text(bytes);
}

TraceLoss read_trace(const std::filesystem::path& path) {
    try {
        return parse_trace(read_bytes(path));
    } catch (const Error& error) {
        throw Error("{}: {}", path == "-" ? "standard input" : printable(path.string()), error.what());
    }
}

std::string format_trace(const TraceLoss& trace, TraceFormat format) {
    std::string bytes;
    for (const bool lost : trace.lost) {
        if (format == TraceFormat::text) {
            bytes += lost ? "1\n" : "0\n";
        } else {
            bytes += lost ? g192_lost : g192_good;
        }
        if (format == TraceFormat::g192) {
            bytes += g192_high_byte;
        }
    }
    return bytes;
}

double LossSummary::percent() const {
    return packets == 0 ? 0 : 100 * static_cast<double>(lost) / static_cast<double>(packets);
}

double LossSummary::mean_burst() const {
    return bursts == 0 ? 0 : static_cast<double>(lost) / static_cast<double>(bursts);
}

std::int64_t LossSummary::longest_burst() const {
    return bursts_by_length.empty() ? 0 : bursts_by_length.rbegin()->first;
}

LossSummary summarise_losses(const TraceLoss& trace) {
    LossSummary summary{.packets = std::ssize(trace.lost)};
    const auto end = trace.lost.end();
    for (auto start = std::find(trace.lost.begin(), end, true); start != end;) {
        const auto stop = std::find(start, end, false);
        summary.lost += stop - start;
        ++summary.bursts;
        ++summary.bursts_by_length[stop - start];
        start = std::find(stop, end, true);
    }
    return summary;
}

}  // namespace ghostnote
