#include <ghostnote.h>
#include <gmock/gmock.h>

namespace ghostnote::testing {
namespace {

TEST(WithoutEncryption, AnRtspsUrlIsRefusedAtEitherLevelAndInTheQueue) {
    const char* const url = "rtsps://127.0.0.1:1/song";
    const ghostnote_options own_tls{.size = sizeof own_tls, .flags = GHOSTNOTE_OWN_TLS};
    ghostnote_player* player = nullptr;
    EXPECT_EQ(ghostnote_open(url, nullptr, &player), GHOSTNOTE_ERROR_NO_ENCRYPTION);
    EXPECT_EQ(ghostnote_create(url, nullptr, 0, &player), GHOSTNOTE_ERROR_NO_ENCRYPTION);
    EXPECT_EQ(ghostnote_create(url, &own_tls, 0, &player), GHOSTNOTE_ERROR_NO_ENCRYPTION);
    EXPECT_EQ(player, nullptr);
    EXPECT_THAT(ghostnote_result_message(GHOSTNOTE_ERROR_NO_ENCRYPTION), ::testing::HasSubstr("has no encryption"));

    const ghostnote_options with_ca{.size = sizeof with_ca, .ca_pem = "of no use to a plain URL"};
    ASSERT_EQ(ghostnote_create("rtsp://127.0.0.1:1/song", &with_ca, 0, &player), GHOSTNOTE_OK);
    EXPECT_EQ(ghostnote_queue(player, url), GHOSTNOTE_ERROR_NO_ENCRYPTION);
    ghostnote_close(player);
}

}  // namespace
}  // namespace ghostnote::testing
