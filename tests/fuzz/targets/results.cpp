#include "common/base/error.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/lab/report/chart.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/sweep/journal.hpp"
#include "tools/lab/sweep/publish.hpp"

namespace ghostnote::testing {
namespace {

void read_as_results(std::string_view text) {
    const SweepResults results = parse_results(text);
    require(parse_results(results_json(results)).rows.size() == results.rows.size());
    if (results.rows.size() == results.run_count()) {
        require(!results_csv(results).empty());
        require(!draw_charts(gather_cells(report_of(results, "").observations)).empty());
    }
}

void read_as_journal(std::string_view text) {
    require(parse_journal(text).whole_bytes <= text.size());
}

void read_as_marks(std::string_view text) {
    require(parse_marks(text).marks.size() <= text.size());
}

}  // namespace

void fuzz(ByteView input) {
    for (const auto read : {read_as_results, read_as_journal, read_as_marks}) {
        try {
            read(text_of(input));
        } catch (const Error&) {
            // Refused, as it should be.
        }
    }
}

}  // namespace ghostnote::testing
