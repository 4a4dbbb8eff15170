#include "common/loss/trace_text.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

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

bool is_entry(std::string_view word) {
    return entry_of(word).has_value();
}

/// Where a line's comment begins. What a spreadsheet writes for a cell that failed is not one.
std::size_t comment_start(std::string_view line) {
    const std::size_t hash = line.find('#');
    const std::string_view rest = line.substr(std::min(hash, line.size()));
    const bool failed_cell = is_one_of(rest.substr(0, rest.find_first_of(" \t,;\"")),
                                       {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"});
    return trim(line).starts_with('%') ? 0 : std::min(failed_cell ? line.size() : hash, line.find("//"));
}

/// A line without its comment, and with spaces for all that only wraps values: quotes, brackets and stray marks.
std::string bare_line(std::string_view line) {
    constexpr std::array<std::pair<std::string_view, char>, 4> plainer{
        {{"\u00a0", ' '}, {"\u200b", ' '}, {"\uff10", '0'}, {"\uff11", '1'}}};
    take_prefix(line, utf8_mark);
    std::string bare;
    for (line = line.substr(0, comment_start(line)); !line.empty();) {
        const auto wide = std::ranges::find_if(plainer, [line](auto pair) { return line.starts_with(pair.first); });
        const char letter = wide == plainer.end() ? line.front() : wide->second;
        bare += std::string_view("\"'[]\x1a").find(letter) == std::string_view::npos ? letter : ' ';
        line.remove_prefix(wide == plainer.end() ? 1 : wide->first.size());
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

/// The cells of a table's row, empty ones too. Any number of spaces is one separator.
Words cells_of(std::string_view line, char separator) {
    if (separator == ' ') {
        return split(line, " \t");
    }
    Words cells(std::ranges::count(line, separator) + 1);
    std::ranges::generate(cells, [&] { return trim(take_until(line, separator)); });
    return cells;
}

/// Where the losses are in a table whose heading names them.
struct LossColumn {
    char separator = ',';
    std::size_t index = 0;
    std::size_t cells = 0;
    std::size_t line = 0;

    /// The heading is a comment, or is split by spaces, and so may be prose. A cell that is not 0 or 1 settles that.
    bool in_doubt = false;
};

std::optional<LossColumn> find_loss_column(std::string_view heading, std::size_t line, bool is_comment) {
    const auto names_loss = [](std::string_view name) {
        return is_one_of(name, {"lost", "loss", "is_lost", "dropped"});
    };
    for (const char separator : {',', ';', '\t', ' '}) {
        const Words names = cells_of(heading, separator);
        const bool in_doubt = is_comment || separator == ' ';
        if (names.size() > 1 && std::ranges::count_if(names, names_loss) == 1 &&
            !(in_doubt && std::ranges::any_of(names, is_entry))) {
            const auto index = static_cast<std::size_t>(std::ranges::find_if(names, names_loss) - names.begin());
            return LossColumn{separator, index, names.size(), line, in_doubt};
        }
    }
    return std::nullopt;
}

/// Whether a column's name says that 1 is a packet that came.
bool names_arrival(std::string_view name) {
    const Words words = split(name, " _-?");
    return !words.empty() &&
           (words.size() == 1 || (words.size() == 2 && is_one_of(words.front(), {"is", "packet", "packets"}))) &&
           is_one_of(words.back(), {"received", "recv", "arrived", "delivered", "success", "ok"});
}

Words words_of(std::string_view line) {
    return split(line, " \t\v\f,;");
}

/// Such as 1,0 or 0,000e+00.
bool has_decimal_comma(std::string_view word) {
    return word.size() > 2 && word[1] == ',' && word[2] == '0' && word.find_first_of(",.", 2) == std::string_view::npos;
}

/// One value may stand in any column, but a row of them has no hole before its last.
bool has_empty_field(std::string_view line) {
    const std::string_view inner = line.substr(0, line.find_last_not_of(" \t,;") + 1);
    bool after_separator = true;
    return std::ranges::any_of(inner, [&after_separator](char letter) {
        const bool separator = letter == ',' || letter == ';';
        return letter != ' ' && letter != '\t' && std::exchange(after_separator, separator) && separator;
    });
}

/// Prose or column names, as opposed to entries of which one is mistyped or missing.
bool is_title(const Words& words) {
    const auto is_name = [](std::string_view word) {
        const auto is_letter = [](unsigned char c) { return c >= 0x80 || ((c | 0x20U) >= 'a' && (c | 0x20U) <= 'z'); };
        return std::ranges::any_of(word, is_letter) && !word.starts_with('#') && !entry_of(word) && !parse_real(word) &&
               !is_one_of(word, {"nan", "na", "n/a", "null", "none", "inf", "o", "l"});
    };
    const auto entries = 2 * std::ranges::count_if(words, is_entry);
    return std::ranges::any_of(words, is_name) && entries + (entry_of(words.front()) ? 1 : 0) <= std::ssize(words);
}

class TraceReader {
public:
    void read(std::string_view text) {
        ++line_;
        if (!column_ && (text == "0" || text == "1")) {
            add(text);
            ++rows_;
            only_pairs_ = false;
            return;
        }
        std::string line = bare_line(text);
        const Words words = words_of(line);
        if (words.empty()) {
            read_comment(text);
            return;
        }
        if (line.find('\0') != std::string::npos) {
            throw Error("line {} is not text, and the file is not G.192", line_);
        }
        if (column_ && trace_.lost.empty() && !is_first_row(line, *column_)) {
            column_.reset();  // That was a title, and no heading.
        }
        if (column_) {
            read_row(line, *column_);
        } else if (trace_.lost.empty() && titles_ < max_title_lines && is_title(words) &&
                   (titles_ == 0 || !entry_of(words.back()))) {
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
        if (column_ && column_->in_doubt && !trace_.lost.empty()) {
            throw Error("line {} may head {} columns, or be a title; write it as in \"seq,lost\", or take it out",
                        column_->line, column_->cells);
        }
        if (columns_ > 1 && rows_ > 1 && trace_.lost.size() == rows_ * columns_) {
            throw Error("line {} names {} columns; call the one of losses \"lost\", or keep only that", title_line_,
                        columns_);
        }
        return std::move(trace_);
    }

private:
    static bool is_first_row(std::string_view line, const LossColumn& column) {
        const Words cells = cells_of(line, column.separator);
        return cells.size() == column.cells && (!column.in_doubt || is_entry(cells[column.index]));
    }

    /// NumPy writes a table's heading as a comment.
    void read_comment(std::string_view text) {
        if (const std::size_t hash = text.find('#');
            trace_.lost.empty() && hash != std::string_view::npos && (!column_ || column_->in_doubt)) {
            const auto column = find_loss_column(bare_line(text.substr(hash + 1)), line_, true);
            column_ = column ? column : column_;
        }
    }

    void read_title(std::string_view line) {
        const Words names = split(line, ",;\t");
        column_ = find_loss_column(line, line_, false);
        if (const auto name = std::ranges::find_if(names, names_arrival); !column_ && name != names.end()) {
            throw Error("line {} calls the entries \"{}\", but 1 must mean lost; swap 0 and 1, and call them \"lost\"",
                        line_, printable(*name, max_quoted_bytes));
        }
        ++titles_;
        title_line_ = line_;
        columns_ = names.size();
    }

    void read_row(std::string_view line, LossColumn& column) {
        const Words cells = cells_of(line, column.separator);
        if (cells.size() != column.cells) {
            throw Error("line {} has {} fields, but its heading has {}", line_, cells.size(), column.cells);
        }
        column.in_doubt = column.in_doubt && std::ranges::all_of(cells, is_entry);
        std::string cell(cells[column.index]);
        std::ranges::replace(cell, ',', '.');
        add(cell);
        only_pairs_ = false;
    }

    void read_entries(std::string& line) {
        if (words_of(line).size() > 1 && has_empty_field(line)) {
            throw Error("line {} has an empty field among its entries; write 0 or 1 there, or take it out", line_);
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
        if (packed_ && !word.empty() && is_digits(word)) {
            for (const char digit : word) {
                trace_.lost.push_back(digit == '1');
            }
        } else if (const auto lost = entry_of(word)) {
            trace_.lost.push_back(*lost);
        } else {
            throw Error("line {} has \"{}\", but a trace holds only 0 and 1, with 1 for lost{}", line_,
                        printable(word, max_quoted_bytes),
                        parse_real(word) ? "; in a table, head their column \"lost\"" : "");
        }
    }

    TraceLoss trace_;
    std::size_t line_ = 0;
    std::size_t first_line_ = 0;  ///< Of the first entry.
    std::size_t rows_ = 0;        ///< Lines with entries.
    std::size_t titles_ = 0;
    std::size_t title_line_ = 0;  ///< Of the last title.
    std::size_t columns_ = 0;     ///< The names in it.
    std::optional<LossColumn> column_;
    bool packed_ = false;     ///< The digits have nothing between them.
    bool only_pairs_ = true;  ///< All the entries so far are spelt 0,0 or 1,0.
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
