#include "common/loss/trace_text.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/base/encoding.hpp"
#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

using Words = std::vector<std::string_view>;

constexpr std::size_t max_quoted_bytes = 32;
constexpr std::size_t max_title_lines = 8;

/// Fewer digits in a row could be a packet's number.
constexpr std::size_t least_packed_digits = 10;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> choices) {
    return std::ranges::any_of(choices, [word](std::string_view choice) { return equal_ignoring_case(word, choice); });
}

bool is_digits(std::string_view word) {
    return word.find_first_not_of("01") == std::string_view::npos;
}

/// Whether the packet that a word stands for is lost.
std::optional<bool> entry_of(std::string_view word) {
    if (is_digits(word)) {
        return word.size() == 1 ? std::optional(word == "1") : std::nullopt;
    }
    if (is_one_of(word, {"true", "false"})) {
        return equal_ignoring_case(word, "true");
    }
    take_prefix(word, "+");
    const auto number = parse_real(word);
    return number == 0.0 || number == 1.0 ? std::optional(number == 1.0) : std::nullopt;
}

/// A line without its comment, and with spaces for all that only wraps values: quotes, brackets and stray marks.
std::string bare_line(std::string_view line) {
    line = trim(line.substr(0, std::min(line.find('#'), line.find("//"))));
    take_prefix(line, utf8_mark);
    std::string bare;
    for (line = line.starts_with('%') ? "" : line; !line.empty();) {
        if (take_prefix(line, "\xc2\xa0") || take_prefix(line, "\xe2\x80\x8b")) {  // No-break and zero-width spaces.
            bare += ' ';
            continue;
        }
        bare += std::string_view("\"'[]\x1a").find(line.front()) == std::string_view::npos ? line.front() : ' ';
        line.remove_prefix(1);
    }
    return bare;
}

Words split(std::string_view line, std::string_view separators) {
    Words words;
    while (!line.empty()) {
        const std::string_view word = line.substr(0, line.find_first_of(separators));
        line.remove_prefix(std::min(word.size() + 1, line.size()));
        if (!trim(word).empty()) {
            words.push_back(trim(word));
        }
    }
    return words;
}

Words words_of(std::string_view line) {
    return split(line, " \t\v\f,;");
}

/// Such as 1,0 or 0,000e+00.
bool has_decimal_comma(std::string_view word) {
    return word.size() > 2 && word[1] == ',' && word[2] == '0' && word.find_first_of(",.", 2) == std::string_view::npos;
}

bool has_empty_field(std::string_view line) {
    const std::size_t first = line.find_first_not_of(" \t,;");
    const std::string_view inner = line.substr(first, line.find_last_not_of(" \t,;") + 1 - first);
    bool after_separator = false;
    return std::ranges::any_of(inner, [&after_separator](char letter) {
        const bool separator = letter == ',' || letter == ';';
        return letter != ' ' && letter != '\t' && std::exchange(after_separator, separator) && separator;
    });
}

/// Prose or column names, as opposed to entries of which one is mistyped or missing.
bool is_title(const Words& words) {
    const auto is_name = [](std::string_view word) {
        const auto is_letter = [](unsigned char c) { return c >= 0x80 || ((c | 0x20U) >= 'a' && (c | 0x20U) <= 'z'); };
        return std::ranges::any_of(word, is_letter) && !entry_of(word) && !parse_real(word) &&
               !is_one_of(word, {"nan", "na", "n/a", "null", "none", "inf", "o", "l"});
    };
    const auto entries = 2 * std::ranges::count_if(words, [](auto word) { return entry_of(word).has_value(); });
    return std::ranges::any_of(words, is_name) && entries + (entry_of(words.front()) ? 1 : 0) <= std::ssize(words);
}

class TraceReader {
public:
    void read(std::string_view text) {
        ++line_;
        if (text == "0" || text == "1") {
            add(text);
            ++rows_;
            only_pairs_ = false;
            return;
        }
        std::string line = bare_line(text);
        const Words words = words_of(line);
        if (words.empty()) {
            return;
        }
        if (line.find('\0') != std::string::npos) {
            throw Error("line {} is not text, and the file is not G.192", line_);
        }
        if (trace_.lost.empty() && titles_ < max_title_lines && is_title(words)) {
            read_title(line);
        } else {
            read_entries(line);
        }
    }

    TraceLoss finish() {
        if (trace_.lost.empty() && titles_ > 0) {
            throw Error("line {} reads as a title, but no 0 or 1 follows it", title_line_);
        }
        if (!trace_.lost.empty() && only_pairs_) {
            throw Error("line {} has \"{}\", which is one packet with a decimal comma, or two; write 0 and 1 by line",
                        first_line_, trace_.lost.front() ? "1,0" : "0,0");
        }
        if (columns_ > 1 && rows_ > 1 && trace_.lost.size() == rows_ * columns_) {
            throw Error("line {} names {} columns; keep only the column of losses", title_line_, columns_);
        }
        return std::move(trace_);
    }

private:
    void read_title(std::string_view line) {
        const Words names = split(line, ",;\t");
        if (names.size() == 1 && is_one_of(names.front(), {"received", "is_received", "arrived", "delivered", "ok"})) {
            throw Error("line {} calls the entries \"{}\", but 1 must mean lost; swap 0 and 1, and call them \"lost\"",
                        line_, names.front());
        }
        ++titles_;
        title_line_ = line_;
        columns_ = names.size();
    }

    void read_entries(std::string& line) {
        if (has_empty_field(line)) {
            throw Error("line {} has an empty field between two entries; write 0 or 1 there, or take it out", line_);
        }
        const Words numbers = split(line, " \t\v\f;");
        const bool commas = std::ranges::all_of(numbers, has_decimal_comma);
        const bool decimal = commas && (line.find(';') != std::string::npos || numbers.front().size() > 3);
        only_pairs_ = only_pairs_ && commas && !decimal;
        if (decimal) {
            std::ranges::replace(line, ',', '.');
        }
        for (const std::string_view word : words_of(line)) {
            add(word);
        }
        ++rows_;
    }

    void add(std::string_view word) {
        if (trace_.lost.empty()) {
            first_line_ = line_;
            packed_ = word.size() >= least_packed_digits && is_digits(word);
        }
        if (packed_ && is_digits(word)) {
            for (const char digit : word) {
                trace_.lost.push_back(digit == '1');
            }
        } else if (const auto lost = entry_of(word)) {
            trace_.lost.push_back(*lost);
        } else {
            throw Error("line {} has \"{}\", but a trace holds only 0 and 1, with 1 for lost{}", line_,
                        printable(word, max_quoted_bytes),
                        parse_real(word) ? "; of a table, keep only the column of losses" : "");
        }
    }

    TraceLoss trace_;
    std::size_t line_ = 0;
    std::size_t first_line_ = 0;  ///< Of the first entry.
    std::size_t rows_ = 0;        ///< Lines with entries.
    std::size_t titles_ = 0;
    std::size_t title_line_ = 0;  ///< Of the last title.
    std::size_t columns_ = 0;     ///< The names in it.
    bool packed_ = false;         ///< The digits have nothing between them.
    bool only_pairs_ = true;      ///< All the entries so far are spelt 0,0 or 1,0.
};

}  // namespace

TraceLoss parse_trace_text(std::string_view bytes) {
    const std::string text = without_utf16(bytes);
    TraceReader reader;
    for (std::string_view rest = text; !rest.empty();) {
        reader.read(take_text_line(rest));
    }
    return reader.finish();
}

}  // namespace ghostnote
