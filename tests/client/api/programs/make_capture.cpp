// ghostnote-capture INPUT OUTPUT: writes what a server would send of a track.

#include "server/source/prepared.hpp"
#include "tests/client/api/capture/capture.hpp"
#include "tests/support/datagrams.hpp"

int main(int argc, char** argv) try {
    using namespace ghostnote;
    if (argc != 3) {
        throw Error("usage: ghostnote-capture INPUT OUTPUT");
    }
    const Track track = load_track(argv[1], {}, [](std::string_view warning) { fmt::print(stderr, "{}\n", warning); });
    ghostnote::testing::Capture capture{.sdp = sdp::write(ghostnote::testing::description_of(track), "127.0.0.1"),
                                        .parts = track.header};
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        capture.packets.emplace_back(track.packets[frame].begin(), track.packets[frame].end());
    }
    ghostnote::testing::write_capture(capture, argv[2]);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
