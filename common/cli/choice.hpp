#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "common/base/error.hpp"
#include "common/cli/program.hpp"
#include "common/loss/model.hpp"

// Flags whose value is a word. `Names` is a list of pairs of a name and what it stands for.
namespace ghostnote {

/// Adds a flag whose text goes to `take`. An `Error` from that is wrong usage.
CLI::Option& add_text_option(CLI::App& command, const std::string& flag, const std::string& placeholder,
                             const std::string& description, const std::function<void(std::string_view)>& take);

/// Lets a flag from `add_text_option` or `add_number` be given many times, and its function take each value.
CLI::Option& repeatable(CLI::Option& option);

/// As `parse_loss_model`, with a warning if the rates look like fractions.
LossModel read_loss_flag(std::string_view text);

template <typename Names>
std::string list_names(const Names& names) {
    std::string text;
    for (const auto& [name, value] : names) {
        text.append(text.empty() ? "" : ", ").append(name);
    }
    return text;
}

template <typename Names>
auto choose(const Names& names, std::string_view text) {
    for (const auto& [name, value] : names) {
        if (name == text) {
            return value;
        }
    }
    throw Error("\"{}\" is not one of {}", text, list_names(names));
}

template <typename Names, typename Value>
std::string name_of(const Names& names, Value wanted) {
    for (const auto& [name, value] : names) {
        if (value == wanted) {
            return std::string(name);
        }
    }
    return "";
}

}  // namespace ghostnote
