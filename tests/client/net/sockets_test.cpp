#include "client/net/sockets.hpp"

#include <future>

#include <gtest/gtest.h>

namespace ghostnote {
namespace {

TEST(ClientSockets, AWakeFromAnotherThreadIsNeverLost) {
    ClientSockets sockets;
    const Instant deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
    for (int turn = 0; turn < 200; ++turn) {
        auto waker = std::async(std::launch::async, [&] { sockets.wake(); });
        if (turn % 2 == 0) {
            waker.wait();
        }
        sockets.wait(deadline);
    }
    EXPECT_LT(std::chrono::steady_clock::now(), deadline);
}

}  // namespace
}  // namespace ghostnote
