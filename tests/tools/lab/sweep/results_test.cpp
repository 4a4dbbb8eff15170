#include "tools/lab/sweep/results.hpp"

#include <gmock/gmock.h>

#include "tests/support/errors.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/property.hpp"
#include "tests/support/scratch.hpp"
#include "tools/lab/sweep/journal.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::HasSubstr;

std::string stored(const std::string& name) {
    return contents(stored_file(name));
}

TEST(SweepResults, FormatOneIsReadAndWrittenBackTheSame) {
    const std::string text = stored("sweep-1.json");
    const SweepResults results = SweepResults::parse(text);
    EXPECT_EQ(results.json(), text);
    const Report report = results.report("out");
    ASSERT_EQ(report.observations.size(), 2);
    EXPECT_EQ(report.observations[1].method, "opus");
    EXPECT_NEAR(report.observations[1].kbps, 96, 15);
    EXPECT_EQ(report.excerpts.at(0).versions.at(2).clip, "out/excerpts/run-2.flac");
}

TEST(SweepResults, WhatIsDamagedOrNewerIsRefused) {
    const auto error_with = [](std::string_view old, std::string_view replacement) {
        std::string text = stored("sweep-1.json");
        return error_from([&] { SweepResults::parse(text.replace(text.rfind(old), old.size(), replacement)); });
    };
    EXPECT_THAT(error_with("\"version\": 1", "\"version\": 2"), HasSubstr("newer Ghostnote"));
    EXPECT_THAT(error_with("\"run\":2", "\"run\":3"), HasSubstr("run 3 is damaged"));
    EXPECT_THAT(error_with("\"lost\"", "\"found\""), HasSubstr("run 2 is damaged"));
    EXPECT_THAT(error_with("\"envelope\"", "\"x\""), HasSubstr("'envelope' not found"));
    EXPECT_THAT(error_with("\"excerpts\": [1]", "\"excerpts\": [2]"), HasSubstr("damaged"));
    EXPECT_THAT(error_with("[", std::string(100'000, '[')), HasSubstr("nested"));
}

TEST(SweepJournal, CutAnywhereItKeepsEveryWholeRow) {
    const std::string text = stored("sweep-1.journal");
    for (std::size_t size = 0; size <= text.size(); ++size) {
        const std::string_view kept = std::string_view(text).substr(0, size);
        const JournalContents journal = parse_journal(kept);
        const std::size_t rows = std::max<std::ptrdiff_t>(std::ranges::count(kept, '\n') - 1, 0);
        ASSERT_EQ(journal.results ? journal.results->row_count() : 0, rows);
        ASSERT_EQ(journal.whole_bytes, rows > 0 ? kept.rfind('\n') + 1 : 0);
    }
    EXPECT_EQ(parse_journal(text + std::string(9, '\0') + '\n').whole_bytes, text.size());
}

TEST(Shard, AllTogetherTakeEachRunOnce) {
    check_property([] {
        const std::size_t runs = *rc::gen::inRange(1, 500);
        const std::size_t count = *rc::gen::inRange(1, 50);
        std::size_t next = 1;
        for (Shard shard{1, count}; shard.index <= count; ++shard.index) {
            RC_ASSERT(shard.first_run(runs) == next);
            next = shard.last_run(runs) + 1;
            RC_ASSERT(next - shard.first_run(runs) <= runs / count + 1);
        }
        RC_ASSERT(next == runs + 1);
    });
}

}  // namespace
}  // namespace ghostnote::testing
