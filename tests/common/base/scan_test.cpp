#include "common/base/scan.hpp"

#include <bit>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <random>
#include <string>

#include <fmt/format.h>
#include <gtest/gtest.h>

#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

TEST(ParseReal, ReadsEachFormOfADecimalNumber) {
    EXPECT_EQ(parse_real("12"), 12.0);
    EXPECT_EQ(parse_real("-0012.500"), -12.5);
    EXPECT_EQ(parse_real(".1"), 0.1);
    EXPECT_EQ(parse_real("1."), 1.0);
    EXPECT_EQ(parse_real("1.5E+3"), 1500.0);
    EXPECT_EQ(parse_real("15e-0001"), 1.5);
    EXPECT_EQ(parse_real("0e99999999999999999999"), 0.0);
    EXPECT_TRUE(std::signbit(parse_real("-0").value_or(1)));
}

TEST(ParseReal, RefusesAnythingElse) {
    for (const char* text : {"", "-", ".", "+1", "--1", " 1", "1 ", "1,5", "1.2.3", "e1", ".e1", "1e", "1e+", "1e+-1",
                             "1e1.0", "0x10", "inf", "nan", "1f"}) {
        EXPECT_EQ(parse_real(text), std::nullopt) << text;
    }
}

TEST(ParseReal, RefusesWhatADoubleCannotHold) {
    EXPECT_EQ(parse_real("1.7976931348623157e308"), std::numeric_limits<double>::max());
    EXPECT_EQ(parse_real("3e-324"), std::numeric_limits<double>::denorm_min());
    for (const char* text : {"1.8e308", "2e-324", "1e99999999999999999999", "1e-99999999999999999999"}) {
        EXPECT_EQ(parse_real(text), std::nullopt) << text;
    }
}

TEST(ParseReal, ATieRoundsToEvenUnlessADistantDigitBreaksIt) {
    const std::string zeros(2000, '0');
    EXPECT_EQ(parse_real("9007199254740993." + zeros), 9007199254740992.0);
    EXPECT_EQ(parse_real("9007199254740993." + zeros + "10"), 9007199254740994.0);
    EXPECT_EQ(parse_real("0." + zeros + "25e2001"), 2.5);
    EXPECT_EQ(parse_real("25" + zeros + "e-2001"), 2.5);
}

TEST(ParseReal, AnyDoubleSurvivesBeingPrinted) {
    std::mt19937_64 bits(1);
    for (int i = 0; i < 10000; ++i) {
        if (const auto value = std::bit_cast<double>(bits()); std::isfinite(value)) {
            ASSERT_EQ(parse_real(fmt::format("{}", value)), value);
        }
    }
}

#ifdef __cpp_lib_to_chars
TEST(ParseReal, AgreesWithFromChars) {
    constexpr std::string_view letters = "00112345789..-+eEx ";
    std::mt19937 random(1);
    for (int i = 0; i < 200000; ++i) {
        std::string text(random() % 9, ' ');
        std::ranges::generate(text, [&] { return letters[random() % letters.size()]; });
        double value = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
        const bool whole = error == std::errc{} && end == text.data() + text.size();
        ASSERT_EQ(parse_real(text), whole ? std::optional(value) : std::nullopt) << text;
    }
}
#endif

TEST(ParseReal, IgnoresALocaleWhoseDecimalPointIsAComma) {
    setenv("LOCPATH", built_file("tests/locales").c_str(), 1);
    const bool found = std::setlocale(LC_NUMERIC, "comma") != nullptr;
    unsetenv("LOCPATH");
    if (!found) {
        GTEST_SKIP() << "the build could not make a German locale";
    }
    EXPECT_EQ(std::strtod("1,5", nullptr), 1.5);
    EXPECT_EQ(parse_real("1.5"), 1.5);
    EXPECT_EQ(parse_real("1,5"), std::nullopt);
    std::setlocale(LC_NUMERIC, "C");
}

}  // namespace
}  // namespace ghostnote::testing
