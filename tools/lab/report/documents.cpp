#include "tools/lab/report/documents.hpp"

#include <algorithm>

#include "common/base/bytes.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"

namespace ghostnote {
namespace {

/// Whether a spreadsheet would turn the text into a number, a date or a truth value.
bool looks_like_value(std::string_view text) {
    std::string rest = lower_case(trim(text));
    if (rest == "true" || rest == "false") {
        return true;
    }
    for (const std::string_view month : {"january", "february", "march", "april", "may", "june", "july", "august",
                                         "september", "october", "november", "december"}) {
        if (const std::size_t at = rest.find(month.substr(0, 3)); at != std::string::npos) {
            rest.erase(at, std::ranges::mismatch(month, std::string_view(rest).substr(at)).in1 - month.begin());
            break;
        }
    }
    return rest.find_first_not_of("0123456789e.,:/%$-+ ") == std::string::npos &&
           rest.find_first_of("0123456789") != std::string::npos;
}

}  // namespace

void make_folder(const std::filesystem::path& path) {
    std::error_code error;
    if (std::filesystem::create_directories(path, error); error) {
        throw Error("{}: cannot make the folder: {}", path.string(), error.message());
    }
}

std::string read_document(const std::filesystem::path& path) {
    InputFile file(path);
    if (file.size() > max_document_bytes) {
        throw Error("{}: it is larger than {} GiB", file.name(), max_document_bytes >> 30U);
    }
    return std::string(text_of(file.read(0, static_cast<std::size_t>(file.size()))));
}

void write_document(const std::filesystem::path& path, std::string_view text) {
    OutputFile file(path);
    file.write(text);
    file.commit();
}

std::string csv_field(std::string_view text) {
    const std::string plain = printable(text);
    const bool numeric = looks_like_value(plain);
    std::string field = numeric ? "'" : "";
    bool at_start = !numeric;
    for (const char letter : plain) {
        field += at_start && std::string_view("=+-@").find(letter) != std::string_view::npos ? "'" : "";
        field.append(letter == '"' ? 2 : 1, letter);
        // Where the decimal mark is a comma, spreadsheets split at semicolons, and these quotes protect nothing.
        at_start = letter == ';' || (at_start && (letter == ' ' || letter == '"'));
    }
    return field.find_first_of(",;\"") == std::string::npos ? field : '"' + field + '"';
}

}  // namespace ghostnote
