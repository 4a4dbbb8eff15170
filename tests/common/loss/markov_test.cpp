#include "common/loss/markov.hpp"

#include <array>

#include <gtest/gtest.h>

namespace ghostnote::testing {
namespace {

TEST(MarkovChain, ThePatternsOfBurstsHaveTheChancesThatTheirRateAndLengthGive) {
    using enum PacketFate;
    const MarkovLoss chain = markov_chain_of(parse_loss_model("burst:10:4"));
    EXPECT_NEAR(chance_of(chain, std::array{either, either}), 1, 1e-12);
    EXPECT_NEAR(chance_of(chain, std::array{either, lost}), 0.1, 1e-12);
    EXPECT_NEAR(chance_of(chain, std::array{lost, lost, arrives}), 0.1 * 0.75 * 0.25, 1e-12);
}

TEST(MarkovChain, AnOutageOrATraceKeepsItsRateAndMeanBurst) {
    const TraceLoss trace{{false, true, true, false, false, false, false, false}};
    for (const LossModel& model : {LossModel(trace), parse_loss_model("outage:40:160")}) {
        EXPECT_NEAR(loss_rate(markov_chain_of(model)), 0.25, 1e-12);
        EXPECT_EQ(markov_chain_of(model).bad_to_good, 0.5);
    }
}

}  // namespace
}  // namespace ghostnote::testing
