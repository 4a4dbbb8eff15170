#include "tools/lab/sweep/results.hpp"

#include "common/base/error.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/lab/report/chart.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/sweep/journal.hpp"

namespace ghostnote::testing {
namespace {

void read_as_results(std::string_view text) {
    const SweepResults results = SweepResults::parse(text);
    require(SweepResults::parse(results.json()).row_count() == results.row_count());
    if (results.row_count() == results.run_count()) {
        require(!results.csv().empty());
        require(!draw_charts(gather_cells(results.report("").observations)).empty());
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
