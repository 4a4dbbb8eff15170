#include "tests/end_to_end/commands/fixture.hpp"

namespace ghostnote::testing {
namespace {

using ComposeCommand = CommandTest;

TEST_F(ComposeCommand, WritesThePieceThatItsSeedPicks) {
    succeed(
        "ghostnote compose --seconds 1.5 -o a.flac && ghostnote compose --seconds 1.5 --seed 1 -o b.flac && "
        "ghostnote compose --seconds 1.5 --seed 2 -o c.flac");
    const Audio piece = read_audio(folder / "a.flac", {});
    EXPECT_EQ(piece.channels, 2);
    EXPECT_EQ(piece.samples(), 72'000);
    EXPECT_GT(level_db(piece.interleaved), -40);
    EXPECT_TRUE(piece.interleaved == read_audio(folder / "b.flac", {}).interleaved);
    EXPECT_FALSE(piece.interleaved == read_audio(folder / "c.flac", {}).interleaved);
}

}  // namespace
}  // namespace ghostnote::testing
