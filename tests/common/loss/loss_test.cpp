#include <cmath>
#include <string>
#include <vector>

#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "common/loss/pattern.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

/// The first packets' fates, as a string of 0 and 1.
std::string draw(LossPattern pattern, FrameIndex packets) {
    std::string fates;
    for (FrameIndex packet = 0; packet < packets; ++packet) {
        fates += pattern.lost(packet) ? '1' : '0';
    }
    return fates;
}

std::string draw(std::string_view model, FrameIndex packets, std::uint64_t seed = 1) {
    return draw({parse_loss_model(model), seed}, packets);
}

struct Losses {
    double percent;
    double mean_burst;
};

Losses measure(std::string_view model) {
    const std::string fates = '0' + draw(model, 400'000);
    double lost = 0;
    double bursts = 0;
    for (std::size_t i = 1; i < fates.size(); ++i) {
        lost += fates[i] == '1' ? 1 : 0;
        bursts += fates[i] > fates[i - 1] ? 1 : 0;
    }
    return {100 * lost / static_cast<double>(fates.size() - 1), lost / bursts};
}

TEST(LossModel, RandomLossesAreIndependentAtTheirRate) {
    EXPECT_NEAR(measure("random:10").percent, 10, 0.2);
    EXPECT_NEAR(measure("random:10").mean_burst, 1 / 0.9, 0.01);
    EXPECT_NEAR(measure("random:0.5%").percent, 0.5, 0.05);
}

TEST(LossModel, BurstsHaveTheirRateAndMeanLength) {
    EXPECT_NEAR(measure("burst:10:4").percent, 10, 0.4);
    EXPECT_NEAR(measure("burst:10:4").mean_burst, 4, 0.1);
    EXPECT_EQ(measure("burst:50:1").mean_burst, 1);
}

TEST(LossModel, TheHighestRateOfBurstsIsNotRoundedBeyondCertainty) {
    EXPECT_EQ(std::get<MarkovLoss>(parse_loss_model("burst:80:4")).good_to_bad, 1);
}

TEST(LossModel, BurstLengthsAreGeometric) {
    constexpr int longest = 12;
    constexpr double chi_square_at_0_999 = 32.9;  // for 12 degrees of freedom
    for (const auto& [model, stay] : {std::pair{"burst:10:4", 0.75}, {"random:50", 0.5}, {"gemodel:5:40", 0.6}}) {
        LossSummary summary = summarise_losses(trace_of({parse_loss_model(model), 1}, 1'000'000));
        const auto bursts = static_cast<double>(summary.bursts);
        double longer = bursts;
        double chi_square = 0;
        for (int length = 1; length <= longest + 1; ++length) {
            const double seen = length > longest ? longer : static_cast<double>(summary.bursts_by_length[length]);
            const double expected = bursts * std::pow(stay, length - 1) * (length > longest ? 1 : 1 - stay);
            chi_square += (seen - expected) * (seen - expected) / expected;
            longer -= seen;
        }
        EXPECT_LT(chi_square, chi_square_at_0_999) << model;
    }
}

TEST(LossModel, OutagesHaveTheirRateAndLength) {
    EXPECT_NEAR(measure("outage:250:4010").percent, 100 * 250 / 4010.0, 0.05);
    EXPECT_NEAR(measure("outage:250:4010").mean_burst, 12.5, 0.05);
}

TEST(LossModel, GemodelLosesInBothStatesAndHasNetemsDefaults) {
    EXPECT_NEAR(measure("gemodel:5:20:70:1").percent, 0.2 * 70 + 0.8 * 1, 0.4);
    // Two losses in a row begin in the bad state or in the good one.
    const double twice = 0.2 * 0.7 * (0.8 * 0.7 + 0.2 * 0.01) + 0.8 * 0.01 * (0.05 * 0.7 + 0.95 * 0.01);
    EXPECT_NEAR(measure("gemodel:5:20:70:1").mean_burst, 0.148 / (0.148 - twice), 0.04);
    EXPECT_EQ(draw("gemodel:5", 2000), draw("gemodel:5:95:100:0", 2000));
}

TEST(LossModel, EachPeriodHoldsOneWholeOutage) {
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        const std::string period = draw("outage:100:1000", 50, seed);
        EXPECT_THAT(period, ::testing::MatchesRegex("0+111110*"));
        EXPECT_EQ(draw("outage:100:1000", 100, seed), period + period);
    }
}

TEST(LossModel, TheExtremesLoseNothingOrEverything) {
    for (const char* model : {"random:0", "burst:0:4", "gemodel:0", "outage:0:500"}) {
        EXPECT_EQ(draw(model, 500), std::string(500, '0')) << model;
    }
    for (const char* model : {"random:100", "burst:100:4", "gemodel:100", "outage:500:500"}) {
        EXPECT_EQ(draw(model, 500), std::string(500, '1')) << model;
    }
}

TEST(LossModel, ABadModelIsRefusedWithItsCause) {
    const std::vector<std::pair<const char*, const char*>> cases{{"", "random:RATE"},
                                                                 {"bursty:1:2", "burst:RATE:MEAN_PACKETS"},
                                                                 {"random", "form is random:RATE"},
                                                                 {"random:1:2", "form is"},
                                                                 {"random:ten", "\"ten\" is not a number"},
                                                                 {"random:nan", "not a number"},
                                                                 {"random:101", "0 to 100"},
                                                                 {"gemodel:1:-1", "0 to 100"},
                                                                 {"burst:10:0.5", "at least 1"},
                                                                 {"burst:90:4", "at most 80%"},
                                                                 {"outage:600:500", "0 ms to EVERY_MS"},
                                                                 {"outage:0:0", "EVERY_MS is from 1"}};
    for (const auto& bad : cases) {
        EXPECT_THAT([&] { parse_loss_model(bad.first); },
                    ThrowsMessage<Error>(AllOf(HasSubstr(bad.first), HasSubstr(bad.second))));
    }
}

TEST(LossPattern, ASeedGivesTheSameLossesInEveryRelease) {
    EXPECT_EQ(draw("burst:30:3", 48, 7), "000010000000011111000011110000000000000000111111");
    EXPECT_NE(draw("burst:30:3", 48, 7), draw("burst:30:3", 48, 8));
}

TEST(LossPattern, TheOrderOfAskingDoesNotMatter) {
    const std::string expected = draw("burst:30:3", 10'000);
    LossPattern pattern(parse_loss_model("burst:30:3"), 1);
    Random random(5);
    for (int i = 0; i < 500; ++i) {
        const auto packet = static_cast<FrameIndex>(random.below(expected.size()));
        ASSERT_EQ(pattern.lost(packet), expected[packet] == '1') << packet;
    }
}

TEST(LossModel, RatesThatLookLikeFractionsAreEchoed) {
    EXPECT_THAT(fraction_warning("random:0.1"), AllOf(HasSubstr("as random:0.1%"), HasSubstr("write random:10")));
    EXPECT_THAT(fraction_warning("burst:0.05:4"), AllOf(HasSubstr("as burst:0.05%:4"), HasSubstr("write burst:5:4")));
    EXPECT_THAT(fraction_warning("gemodel:0.02:0.3:1:0"), HasSubstr("write gemodel:2:30:100:0"));
    for (const char* model : {"random:0", "random:1", "random:0.1%", "gemodel:0.5:25", "outage:0.5:1"}) {
        EXPECT_EQ(fraction_warning(model), "") << model;
    }
}

}  // namespace
}  // namespace ghostnote
