#pragma once

#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>

// Taking ASCII text apart. Nothing here depends on the locale or allocates.
namespace ghostnote {

inline constexpr std::string_view white_space = " \t\r\n\v\f";

constexpr std::string_view trim(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(white_space), text.size()));
    return text.substr(0, text.find_last_not_of(white_space) + 1);
}

/// Takes the text up to the first `separator` off the front of `rest`, or all of it if there is none.
constexpr std::string_view take_until(std::string_view& rest, char separator) {
    const std::string_view taken = rest.substr(0, rest.find(separator));
    rest.remove_prefix(std::min(taken.size() + 1, rest.size()));
    return taken;
}

/// Takes `prefix` off the front of `rest`, if it is there.
constexpr bool take_prefix(std::string_view& rest, std::string_view prefix) {
    const bool found = rest.starts_with(prefix);
    rest.remove_prefix(found ? prefix.size() : 0);
    return found;
}

inline bool equal_ignoring_case(std::string_view a, std::string_view b) {
    const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
    return std::ranges::equal(a, b, {}, lower, lower);
}

/// The integer that the whole text spells, if the type can hold it.
template <typename Integer>
std::optional<Integer> parse_integer(std::string_view text, int base = 10) {
    Integer value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
    return error == std::errc{} && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

/// The double nearest to the decimal number that the whole text spells, such as "-1.5e3". As with `std::from_chars`,
/// there may be no leading "+" or space. A number that would round to infinity, or to zero when it is not, is refused.
std::optional<double> parse_real(std::string_view text);

/// The value of `name` in a list such as "a=1; b=2". A parameter with no "=" has an empty value.
inline std::optional<std::string_view> find_parameter(std::string_view list, std::string_view name) {
    while (!list.empty()) {
        std::string_view parameter = take_until(list, ';');
        if (equal_ignoring_case(trim(take_until(parameter, '=')), name)) {
            return trim(parameter);
        }
    }
    return std::nullopt;
}

}  // namespace ghostnote
