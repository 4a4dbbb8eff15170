#include "server/input/tags.hpp"

#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

TEST(Tags, TextIsReadInItsCharsetOrElseAsUtf8OrLatin1) {
    EXPECT_EQ(tags_from(" Été ").title, "Été");
    EXPECT_EQ(tags_from("\xc9t\xe9 \x96").title, "Été –");
    EXPECT_EQ(tags_from("\xe4\xe0", "", "", "Windows-1251").title, "да");
    EXPECT_EQ(tags_from("Été", "", "", "no-such").title, "Été");
    EXPECT_EQ(tags_from("\xc9t\xe9", "", "", "UTF-8//IGNORE").title, "Été");
}

TEST(Tags, AnyBytesBecomeShortPrintableText) {
    check_property([](const std::string& text) {
        const std::string title = tags_from(text + text + text + text).title;
        RC_ASSERT(title.size() <= max_title_bytes);
        RC_ASSERT(printable(title) == title);
    });
}

TEST(Tags, AnIcyTitleMayHoldQuotes) {
    EXPECT_EQ(icy_title("StreamTitle='Rock 'n' Roll';StreamUrl='x';"), "Rock 'n' Roll");
    EXPECT_EQ(icy_title("StreamTitle='It's open'"), "It's open");
    EXPECT_EQ(icy_title("StreamTitle='';"), "");
    EXPECT_EQ(icy_title("StreamUrl='x';"), std::nullopt);
}

}  // namespace
}  // namespace ghostnote::testing
