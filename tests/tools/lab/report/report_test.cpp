#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"
#include "tests/support/signals.hpp"
#include "tools/lab/report/chart.hpp"
#include "tools/lab/report/clip.hpp"
#include "tools/lab/report/documents.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(Estimate, IsStudentsInterval) {
    const Estimate estimate = estimate_mean(std::vector<double>{1, 2, 3, 4, 5});
    EXPECT_EQ(estimate.mean, 3);
    EXPECT_NEAR(estimate.margin, 2.776 * std::sqrt(0.5), 1e-3);
    EXPECT_EQ(estimate_mean(std::vector<double>{7}).margin, 0);
}

TEST(Cells, HoldTheTrueMeanNineteenTimesInTwentyThoughTracksShareTheirLosses) {
    Random random(1);
    int held = 0;
    for (int trial = 0; trial < 2000; ++trial) {
        std::vector<Observation> runs;
        for (std::uint64_t seed = 1; seed <= 4; ++seed) {
            const double luck = random.noise();
            for (const auto& [track, usual] : {std::pair{"easy", 10.0}, {"hard", 90.0}}) {
                runs.push_back({.track = track, .seed = seed, .score = {{usual + luck + 0.3 * random.noise()}}});
            }
        }
        const Estimate estimate = gather_cells(runs).at(0).envelope;
        held += std::abs(estimate.mean - 50) < estimate.margin ? 1 : 0;
    }
    EXPECT_NEAR(held, 1900, 35);
}

TEST(Cells, TheMeanBurstIsOverTheBurstsAndNotOverTheRuns) {
    const std::vector<Observation> runs{
        {.seed = 1}, {.seed = 2, .loss_percent = 6, .mean_burst = 6}, {.seed = 3, .loss_percent = 6, .mean_burst = 2}};
    EXPECT_DOUBLE_EQ(gather_cells(runs).at(0).mean_burst, 3);
}

TEST(Axis, CoversItsValuesWithAFewRoundTicks) {
    EXPECT_THAT(Axis::linear(21, 0, 1).ticks(), ElementsAre(0, 5, 10, 15, 20, 25));
    EXPECT_NEAR(Axis::logarithmic(1.5, 100, 400, 0)(10), 200, 1e-9);
    check_property([] {
        const double least = std::pow(10, *rc::gen::inRange(-90, 30) / 10.0);
        const double most = least * std::pow(10, *rc::gen::inRange(1, 100) / 10.0);
        for (const Axis& axis : {Axis::linear(most, 0, 1), Axis::logarithmic(least, most, 0, 1)}) {
            RC_ASSERT(axis.ticks().front() <= least && axis.ticks().back() >= most && axis.ticks().size() <= 13U);
        }
    });
}

TEST(Charts, JoinOnlyLossesThatDifferInTheirRate) {
    std::vector<Cell> cells;
    for (const char* loss : {"random:5", "burst:5:4", "random:10", "burst:5:2", "call.txt"}) {
        cells.push_back({.loss = loss, .method = "auto"});
    }
    std::vector<std::string> names;
    for (const Chart& chart : draw_charts(cells)) {
        EXPECT_THAT(chart.svg, ::testing::Not(HasSubstr("nan")));
        if (chart.name.ends_with("detail")) {
            names.push_back(chart.name);
        }
    }
    EXPECT_THAT(names, ElementsAre("1-random-loss-detail", "2-bursts-of-4-packets-detail",
                                   "3-bursts-of-2-packets-detail", "4-traces-detail"));
}

TEST(Charts, ShowAllOfTheirSettingOnALineOfItsOwn) {
    const std::string setting = "128 kbit/s, 1000 ms buffer, 100 ms RTT, recover nack";
    const std::vector<Cell> cells{{.setting = setting, .loss = "gemodel:2.288:32.26:100:0", .method = "auto"}};
    EXPECT_THAT(draw_charts(cells).at(0).svg, HasSubstr('>' + setting + "</text>"));
}

TEST(Clip, IsWhereMostIsLostThatIsNotSilence) {
    Audio audio{.interleaved = sine(12 * sample_rate, 440)};
    std::fill_n(audio.interleaved.begin(), 3 * sample_rate, 0.0F);
    TraceLoss trace{std::vector<bool>(600)};
    std::fill_n(trace.lost.begin(), 100, true);
    std::fill_n(trace.lost.begin() + 540, 10, true);
    EXPECT_EQ(choose_clip_start(audio, {trace, 1}), 7 * sample_rate);
}

TEST(Clip, MarksLossesInTheTimeOfTheInput) {
    ClipRecorder recorder(1000, 1, 120);
    for (const PlayedFrame played : {PlayedFrame{0, Source::repeat, false},
                                     {1, Source::beat, false},
                                     {2, Source::beat, false},
                                     {3, Source::packet, true},
                                     {4, Source::packet, false}}) {
        recorder.note(played);
    }
    EXPECT_THAT(recorder.clip().marks, ElementsAre(LossMark{0, 1760, "beat"}, LossMark{2720, 960, "recovered"}));
}

TEST(Clip, MarksOfFormatOneAreRead) {
    const Clip clip = parse_marks(R"({"version":1,"start":24000,"marks":[{"start":840,"length":960,"fill":"beat"}]})");
    EXPECT_EQ(clip.start, 24000);
    EXPECT_THAT(clip.marks, ElementsAre(LossMark{840, 960, "beat"}));
    EXPECT_THAT(error_from([] { parse_marks(R"({"version":2})"); }), HasSubstr("newer Ghostnote"));
}

TEST(Csv, TextStaysTextInASpreadsheet) {
    for (const auto& [text, field] : {std::pair{"burst:10:4", "burst:10:4"},
                                      {"01 Été", "01 Été"},
                                      {"a,\"b\"", R"("a,""b""")"},
                                      {"=1+1", "'=1+1"},
                                      {" @x", " '@x"},
                                      {"-x", "'-x"},
                                      {"a;=b", "\"a;'=b\""},
                                      {"007", "'007"},
                                      {"1-2", "'1-2"},
                                      {"-1", "'-1"},
                                      {"True", "'True"},
                                      {"March 9", "'March 9"},
                                      {"11-Sept", "'11-Sept"},
                                      {"May", "May"},
                                      {"Mars 2", "Mars 2"},
                                      {"\t=1\n", "\\x09=1\\x0a"}}) {
        EXPECT_EQ(csv_field(text), field);
    }
}

}  // namespace
}  // namespace ghostnote::testing
