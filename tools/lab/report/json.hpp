#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include <nlohmann/json.hpp>

#include "common/base/error.hpp"

// Reads the JSON that sweeps and reports store. No header includes this one, because it is slow to compile.
namespace ghostnote {

using Json = nlohmann::ordered_json;

/// Refuses deep nesting, which the JSON library would follow by recursion.
inline Json parse_json(std::string_view text) {
    constexpr std::int64_t max_depth = 16;
    std::int64_t depth = 0;
    bool in_string = false;
    for (std::size_t i = 0; i < text.size(); i += text[i] == '\\' ? 2 : 1) {
        in_string = in_string != (text[i] == '"');
        depth += in_string ? 0 : text[i] == '[' || text[i] == '{' ? 1 : text[i] == ']' || text[i] == '}' ? -1 : 0;
        if (depth > max_depth) {
            throw Error("it is nested more than {} deep", max_depth);
        }
    }
    return Json::parse(text);
}

/// Refuses a document whose "version" is above the one that this release writes.
inline void check_format_version(const Json& json, int known) {
    if (const double version = json.at("version"); version > known) {
        throw Error("it is in format {}, from a newer Ghostnote; this one reads format {}", version, known);
    }
}

/// What `interpret` makes of some JSON. A missing key or a wrong type becomes an `Error`.
template <typename Interpret>
auto interpret_json(std::string_view text, Interpret interpret) {
    try {
        return interpret(parse_json(text));
    } catch (const Json::exception& error) {
        const std::string_view cause = error.what();
        throw Error("it is damaged, or not Ghostnote's: {}", cause.substr(cause.find(' ') + 1, 100));
    }
}

}  // namespace ghostnote
