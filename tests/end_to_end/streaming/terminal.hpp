#pragma once

#include <chrono>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include <fcntl.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

#include "common/files/descriptor.hpp"
#include "tests/support/process.hpp"

namespace ghostnote::testing {

/// A pseudo-terminal, for a program to take keys from and to write its messages to.
class Terminal {
public:
    Terminal() {
        grantpt(master_.number());
        unlockpt(master_.number());
    }

    /// A session leader that opens a terminal is given it.
    [[nodiscard]] std::vector<std::string> around(std::vector<std::string> command) const {
        command.insert(command.begin(),
                       {"setsid", "sh", "-c", R"(ulimit -c 0; exec "$@" <"$0" 2>"$0")", ptsname(master_.number())});
        return command;
    }

    void type(std::string_view keys) const {
        ASSERT_EQ(write(master_.number(), keys.data(), keys.size()), std::ssize(keys));
    }

    /// Reads until this is shown, and forgets all up to there.
    [[nodiscard]] bool shows(std::string_view text) const { return read_until(text).ends_with(text); }

    /// The same, and gives all that it has read.
    [[nodiscard]] std::string read_until(std::string_view text) const {
        std::string shown;
        const auto deadline = std::chrono::steady_clock::now() + process_time_limit;
        while (!shown.ends_with(text) && std::chrono::steady_clock::now() < deadline) {
            pollfd ready{master_.number(), POLLIN, 0};
            char letter = 0;
            if (poll(&ready, 1, 1000) > 0 && read(master_.number(), &letter, 1) == 1) {
                shown += letter;
            }
        }
        return shown;
    }

    [[nodiscard]] bool echoes() const {
        termios mode{};
        return tcgetattr(master_.number(), &mode) == 0 && (mode.c_lflag & ECHO) != 0;
    }

private:
    Descriptor master_{posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)};
};

}  // namespace ghostnote::testing
