#include "common/base/text.hpp"

#include <algorithm>

#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

TEST(Text, LettersOfAnyScriptAreKept) {
    EXPECT_EQ(printable("a #%\\ Größe 音 🥁"), "a #%\\ Größe 音 🥁");
}

TEST(Text, ControlsAreSpelledOut) {
    EXPECT_EQ(printable("a\r\n\x1b[2J\x7f"), "a\\x0d\\x0a\\x1b[2J\\x7f");
    EXPECT_EQ(printable("\u009b\u2028"), "\\xc2\\x9b\\xe2\\x80\\xa8");
}

TEST(Text, WhatIsNotUtf8IsSpelledOut) {
    EXPECT_EQ(printable("caf\xe9"), "caf\\xe9");
    EXPECT_EQ(printable("\xc0\xaf"), "\\xc0\\xaf");                    // Overlong
    EXPECT_EQ(printable("\xed\xa0\x80"), "\\xed\\xa0\\x80");           // A surrogate
    EXPECT_EQ(printable("\xf4\x90\x80\x80"), "\\xf4\\x90\\x80\\x80");  // Beyond Unicode
}

TEST(Text, ACutFallsBetweenCharacters) {
    EXPECT_EQ(printable("a音b", 3), "a");
    EXPECT_EQ(printable("a音b", 4), "a音");
}

TEST(Text, AnyBytesBecomeTextThatNeedsNoMoreChange) {
    check_property([](const std::string& bytes, std::uint8_t limit) {
        const std::string text = printable(bytes, limit);
        RC_ASSERT(text.size() <= limit);
        RC_ASSERT(std::ranges::none_of(text, [](unsigned char byte) { return byte < ' '; }));
        RC_ASSERT(printable(text) == text);
    });
}

TEST(Text, OnlyAsciiChangesCase) {
    EXPECT_EQ(lower_case("AZ@[Ö.WAV"), "az@[Ö.wav");
}

TEST(EscapeHtml, LeavesNothingThatCouldEndAnElementOrAnAttribute) {
    EXPECT_EQ(escape_html("<b a='1'>R&B \"é\"\n"), "&#60;b a=&#39;1&#39;&#62;R&#38;B &#34;é&#34;\\x0a");
}

}  // namespace
}  // namespace ghostnote::testing
