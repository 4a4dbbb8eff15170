#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include <nlohmann/json.hpp>

#include "common/base/error.hpp"

// The whole files that sweeps and reports are made of. Every failure throws an `Error`.
namespace ghostnote {

using Document = nlohmann::ordered_json;

inline constexpr std::int64_t max_document_bytes = std::int64_t{1} << 30U;

void make_folder(const std::filesystem::path& path);
std::string read_document(const std::filesystem::path& path);

/// The file appears whole or not at all.
void write_document(const std::filesystem::path& path, std::string_view text);

/// Refuses deep nesting, which the JSON library would follow by recursion.
Document parse_json(std::string_view text);

/// Refuses a document whose "version" is above the one that this release writes.
void check_format_version(const Document& json, int known);

/// What `interpret` makes of some JSON. It need not check that a key is there, or its type.
template <typename Interpret>
auto interpret_json(std::string_view text, Interpret interpret) {
    try {
        return interpret(parse_json(text));
    } catch (const Document::exception& error) {
        const std::string_view cause = error.what();
        throw Error("it is damaged, or not Ghostnote's: {}", cause.substr(cause.find(' ') + 1, 100));
    }
}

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
