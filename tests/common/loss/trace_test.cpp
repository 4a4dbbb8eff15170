#include "common/loss/trace.hpp"

#include <gmock/gmock.h>

#include "common/loss/markov.hpp"
#include "common/loss/pattern.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::string_view_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

TEST(Trace, ReadsTheSameHoweverItWasSaved) {
    for (const std::string_view bytes : {
             "0\n1\n1\n0\n"sv,
             "0\r\n1\r\n1\r\n0\r\n\x1a"sv,
             "0\r1\r1\r0"sv,
             " 0\t1\n\n 1 0 "sv,
             "0,1,1,0"sv,
             "0, 1,\n1, 0,\n"sv,
             "0;1;1;0"sv,
             "lost;;\n0;;\n1;;\n;;\n1;;\n0;;\n"sv,
             "\"lost\"\n\"0\"\n\"1\"\n\"1\"\n\"0\"\n"sv,
             ",lost\n0,0\n1,1\n2,1\n3,0\n"sv,
             "Run 1\nLost;note\n0,0;fine\n1,0;\n1;a, b\n0;\n"sv,
             "\"seq\" \"lost\"\n0 0\n1 1\n2 1\n3 0\n"sv,
             "Packet loss\n  ms  lost  received\n   0     0  1\n  20     1  0\n  40     1  0\n  60     0  1\n"sv,
             "# seq lost\n0.0e+00 0.0e+00\n1.0e+00 1.0e+00\n2.0e+00 1.0e+00\n3.0e+00 0.0e+00\n"sv,
             "# lost,ms\n# by numpy\n0,0\n1,20\n1,40\n0,60\n"sv,
             "seq,lost\n# lost,seq\n0,0\n1,1\n2,1\n3,0\n"sv,
             "# packet loss\n0\n1\n1\n0\n"sv,
             "Packet loss\nfirst run\n0 1 1 0\n"sv,
             "Received on Monday\n0 1 1 0\n"sv,
             "loss, by packet\n0\n1\n1\n0\n"sv,
             "lost\n\uff10\n\uff11\n1\n0\n"sv,
             "[0, 1, 1, 0]"sv,
             "[0. 1. 1. 0.]"sv,
             "False\nTrue\nTRUE\nfalse\n"sv,
             "# by numpy\n0.000000000000000000e+00\n1.000000000000000000e+00\n1.0\n-0.0\n"sv,
             "0,00\n1,00\n1,00\n0,00\n"sv,
             "0,0;1,0;1,0;0,0"sv,
             "Run 1, 20 ms\n\nlost\n0 # fine\n% a remark\n1\n1 // lost\n0"sv,
             "0 = received, 1 = lost\n0 1 1 0"sv,
             "\xef\xbb\xbf\x30 1 1 0"sv,
             "\xff\xfe\x30\0\n\0\x31\0\n\0\x31\0\n\0\x30\0"sv,
             "\xfe\xff\0\x30\0\n\0\x31\0\n\0\x31\0\n\0\x30"sv,
             "0\0 \0\x31\0 \0\x31\0 \0\x30\0"sv,
             "!k k k!k"sv,
             "k!k k k!"sv,
             "!  !"sv,
             "!  !\n"sv,
             "!k\2\0\x7f\0\x81\0 k\0\0 k\1\0\0\0!k\1\0\x7f\0"sv,
         }) {
        EXPECT_THAT(parse_trace(bytes).lost, ElementsAre(false, true, true, false)) << bytes;
    }
    EXPECT_EQ(parse_trace("0110000000\n01\n").lost, parse_trace("0 1 1 0 0 0 0 0 0 0 0 1").lost);
}

TEST(Trace, LosesNothingAfterItsEnd) {
    EXPECT_THAT(trace_of({parse_trace("1"), 1}, 3).lost, ElementsAre(true, false, false));
    EXPECT_THAT(trace_of({parse_trace(""), 1}, 2).lost, ElementsAre(false, false));
}

TEST(Trace, WhatIsWrongOrAmbiguousIsRefusedWithItsPlaceAndCause) {
    const std::vector<std::pair<std::string_view, std::string_view>> cases{
        {"0\r\n\r\n2\r\n", "line 3 has \"2\""},
        {"0\n0.5\n", "line 2 has \"0.5\""},
        {"10\n11\n", "line 1 has \"10\""},
        {"0\n01\n", "line 2 has \"01\""},
        {"nan\n1\n", "line 1 has \"nan\""},
        {"O\n1\n", "line 1 has \"O\""},
        {"0 1 x 0\n1\n", "line 1 has \"x\""},
        {"0\nlost\n1\n", "line 2 has \"lost\""},
        {"[0 1 ... 0]", "line 1 has \"...\""},
        {"0\n0,,1\n", "line 2 has an empty field"},
        {"# pairs\n1,0\n0,0\n", "line 2 has \"1,0\", which is one packet with a decimal comma, or two"},
        {"seq,flag\n0,0\n1,1\n2,0\n", "line 4 has \"2\""},
        {"up,down\n1,0\n1,1\n", "line 1 names 2 columns"},
        {"seq,lost\n0,0\n1,\n", "line 3 has \"\""},
        {"seq,lost\n0,0\n1\n", "line 3 has 1 fields, but its heading has 2"},
        {",0,1", "line 1 has an empty field"},
        {"lost\n#N/A\n1\n", "line 2 has \"#N/A\""},
        {"lost\nabout 0\n1\n", "line 2 has \"about\""},
        {"received\n1\n1\n", "line 1 calls the entries \"received\""},
        {"Packet_received\n1\n1\n", "line 1 calls the entries \"Packet_received\""},
        {"seq,Received?\n0,1\n1,1\n2,0\n", "line 1 calls the entries \"Received?\""},
        {"sent lost\n1 0\n1 1\n", "line 1 may head 2 columns, or be a title"},
        {"\n# sent,lost\n1,0\n1,1\n", "line 2 may head 2 columns"},
        {"seq lost\n0 0\n1 1\n2 nan\n", "line 4 has \"nan\""},
        {"Dear reader\n", "line 1 reads as a title, but no 0 or 1 follows"},
        {"\x93NUMPY\1\0v\0"sv, "line 1 is not text"},
        {"   ", "line 1 is only spaces"},
        {"!! x", "byte 4 is 0x78"},
        {"!k!kxx", "word 3 is 0x7878"},
        {"!k!k!", "cut short"},
        {"!k\2\0\x7f\0"sv, "cut short"}};
    for (const auto& bad : cases) {
        EXPECT_THAT(error_from([&] { parse_trace(bad.first); }), HasSubstr(std::string(bad.second))) << bad.first;
    }
}

TEST(Trace, AFileThatCannotBeReadIsNamed) {
    EXPECT_THAT(error_from([] { read_trace("no-such-trace.txt"); }), HasSubstr("no-such-trace.txt: No such"));
    EXPECT_THAT(error_from([] { read_trace("."); }), HasSubstr("directory"));
    EXPECT_THAT(error_from([] { read_trace("/dev/zero"); }), HasSubstr("at most 64 MiB"));
}

TEST(Trace, EveryFormatIsReadBack) {
    check_property([](std::vector<bool> lost) {
        lost.push_back(false);
        for (const auto& [name, format] : trace_format_names) {
            RC_ASSERT(parse_trace(format_trace({lost}, format)).lost == lost);
        }
    });
    EXPECT_EQ(format_trace({{false, true}}, TraceFormat::g192), "\x21\x6b\x20\x6b");
}

TEST(LossSummary, CountsBurstsAtBothEnds) {
    const LossSummary summary = summarise_losses(parse_trace("1 0 0 1 0 1 1 1"));
    EXPECT_EQ(summary.percent(), 62.5);
    EXPECT_DOUBLE_EQ(summary.mean_burst(), 5.0 / 3);
    EXPECT_EQ(summary.longest_burst(), 3);
    EXPECT_THAT(summary.bursts_by_length, ElementsAre(Pair(1, 2), Pair(3, 1)));
    EXPECT_EQ(summarise_losses(parse_trace("0 0")).mean_burst(), 0);
}

TEST(LossFit, FindsTheModelThatMadeATraceAndNoMoreParameters) {
    for (const auto& [text, parameters] :
         {std::pair{"gemodel:5:20:70:1", 4}, {"gemodel:0.2:1:30:2", 4}, {"gemodel:3:25", 2}, {"gemodel:10", 1}}) {
        const LossModel model = parse_loss_model(text);
        const auto& truth = std::get<MarkovLoss>(model);
        const LossFit fit = fit_gilbert_elliott(trace_of({model, 1}, 300'001));
        const auto found = std::get<MarkovLoss>(parse_loss_model(to_text(fit.model)));
        EXPECT_EQ(fit.parameters, parameters) << text;
        for (const auto figure : {&MarkovLoss::good_to_bad, &MarkovLoss::bad_to_good, &MarkovLoss::loss_when_bad,
                                  &MarkovLoss::loss_when_good}) {
            EXPECT_NEAR(found.*figure, truth.*figure, 0.15 * truth.*figure) << text;
        }
    }
}

TEST(LossFit, AnyTraceGivesAModelOfItsOwnRate) {
    EXPECT_EQ(to_text(fit_gilbert_elliott(parse_trace("0 0 0")).model), "gemodel:0:100:100:0");
    EXPECT_EQ(to_text(fit_gilbert_elliott(parse_trace("1")).model), "gemodel:100:0:100:0");
    for (const char* text : {"0 1", "1 0 1 0 1 0", "0 0 0 0 0 0 0 0 0 0 1 1 1 1 1 1 1 1 1 1"}) {
        const TraceLoss trace = parse_trace(text);
        const LossFit fit = fit_gilbert_elliott(trace);
        EXPECT_NEAR(100 * loss_rate(fit.model), summarise_losses(trace).percent(), 1) << text;
        EXPECT_LE(fit.bits_per_packet, 1) << text;
    }
}

}  // namespace
}  // namespace ghostnote::testing
