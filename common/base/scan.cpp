#include "common/base/scan.hpp"

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

namespace ghostnote {
namespace {

/// Takes the digits, if there are any, off the front of `rest`.
std::string_view take_digits(std::string_view& rest) {
    const std::string_view digits = rest.substr(0, rest.find_first_not_of("0123456789"));
    rest.remove_prefix(digits.size());
    return digits;
}

/// Takes an exponent such as "e-3" off the front of `rest`. It is 0 if there is none, and nothing if it has no digits.
std::optional<std::int64_t> take_exponent(std::string_view& rest) {
    if (!take_prefix(rest, "e") && !take_prefix(rest, "E")) {
        return 0;
    }
    const bool negative = !take_prefix(rest, "+") && take_prefix(rest, "-");
    const std::string_view digits = take_digits(rest);
    if (digits.empty()) {
        return std::nullopt;
    }
    const std::int64_t size =
        parse_integer<std::uint32_t>(digits).value_or(UINT32_MAX);  // That is far out of range too.
    return negative ? -size : size;
}

/// The double nearest to the integer that `whole` and `fraction` spell together, times ten to the power `exponent`.
/// Nothing if that is out of range.
///
/// Before version 20, libc++ has no `std::from_chars` for a double. `std::strtod` rounds as well as that does, but
/// takes its decimal point from the locale, so it is given a copy of the number that has no point.
std::optional<double> round_to_double(std::string_view whole, std::string_view fraction, std::int64_t exponent) {
    // A number halfway between two doubles has at most this many digits. Of any more, it matters only if all are zero.
    constexpr std::size_t max_digits = 768;
    std::array<char, max_digits + 32> copy{};
    std::size_t size = 0;
    for (const std::string_view digits : {whole, fraction}) {
        for (const char digit : digits) {
            if (size > max_digits) {
                copy[max_digits] = std::max(copy[max_digits], digit);
                ++exponent;
            } else if (size > 0 || digit != '0') {
                copy[size++] = digit;
            }
        }
    }
    if (size == 0) {
        return 0;
    }
    copy[size] = 'e';
    std::to_chars(&copy[size + 1], &copy.back(), exponent);
    const double value = std::strtod(copy.data(), nullptr);
    return value != 0 && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace

std::optional<double> parse_real(std::string_view text) {
    const bool negative = take_prefix(text, "-");
    const std::string_view whole = take_digits(text);
    const std::string_view fraction = take_prefix(text, ".") ? take_digits(text) : std::string_view();
    const std::optional<std::int64_t> exponent = take_exponent(text);
    if ((whole.empty() && fraction.empty()) || !exponent || !text.empty()) {
        return std::nullopt;
    }
    const std::optional<double> size = round_to_double(whole, fraction, *exponent - std::ssize(fraction));
    return size && negative ? -*size : size;
}

}  // namespace ghostnote
