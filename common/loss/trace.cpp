#include "common/loss/trace.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <string>
#include <system_error>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t max_quoted_bytes = 24;

/// Drops a byte-order mark, and narrows UTF-16, which is what Windows PowerShell's ">" writes.
std::string without_encoding(std::string_view text) {
    const bool little_endian = take_prefix(text, "\xff\xfe");
    if (!little_endian && !take_prefix(text, "\xfe\xff")) {
        take_prefix(text, "\xef\xbb\xbf");
        return std::string(text);
    }
    std::string narrow;
    for (; text.size() >= 2; text.remove_prefix(2)) {
        narrow += text[little_endian ? 1 : 0] == 0 ? text[little_endian ? 0 : 1] : '?';
    }
    return text.empty() ? narrow : narrow + '?';
}

std::string read_text(const std::filesystem::path& path) {
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
    std::string text;
    std::array<char, 65536> block{};
    while (file && std::ferror(file.get()) == 0) {
        if (text.size() > max_trace_bytes) {
            throw Error("a trace is at most {} MiB", max_trace_bytes >> 20U);
        }
        if (std::feof(file.get()) != 0) {
            return text;
        }
        text.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    }
    throw Error("{}", std::generic_category().message(errno));
}

}  // namespace

TraceLoss parse_trace(std::string_view text) {
    const std::string plain = without_encoding(text);
    TraceLoss trace;
    std::string_view rest = plain;
    for (std::size_t number = 1; !rest.empty(); ++number) {
        for (std::string_view line = trim(take_until(rest, '\n')); !line.empty();) {
            const std::string_view word = line.substr(0, line.find_first_of(white_space));
            if (word != "0" && word != "1") {
                throw Error("line {} has \"{}\", but a trace holds only 0 and 1 with white space between", number,
                            printable(word, max_quoted_bytes));
            }
            trace.lost.push_back(word == "1");
            line = trim(line.substr(word.size()));
        }
    }
    return trace;
}

TraceLoss read_trace(const std::filesystem::path& path) {
    try {
        return parse_trace(read_text(path));
    } catch (const Error& error) {
        throw Error("{}: {}", printable(path.string()), error.what());
    }
}

}  // namespace ghostnote
