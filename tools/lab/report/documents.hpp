#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include "common/base/error.hpp"

// The whole files that sweeps and reports are made of. Every failure throws an `Error`.
namespace ghostnote {

inline constexpr std::int64_t max_document_bytes = std::int64_t{1} << 30U;

void make_folder(const std::filesystem::path& path);
std::string read_document(const std::filesystem::path& path);

/// The file appears whole or not at all.
void write_document(const std::filesystem::path& path, std::string_view text);

/// What `parse` makes of a file's text, with the file's name before any `Error`.
template <typename Parse>
auto parse_file(const std::filesystem::path& path, Parse parse) {
    const std::string text = read_document(path);
    try {
        return parse(text);
    } catch (const Error& error) {
        throw Error("{}: {}", path.string(), error.what());
    }
}

/// Text as a field of RFC 4180. An apostrophe goes before what a spreadsheet would take for a formula, a number or a
/// date.
std::string csv_field(std::string_view text);

}  // namespace ghostnote
