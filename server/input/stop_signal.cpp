#include "server/input/stop_signal.hpp"

#include <array>
#include <cerrno>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {

StopSignal::StopSignal() {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) {
        throw Error("cannot make a pipe: {}", system_cause(errno));
    }
    read_end_ = Descriptor(ends[0]);
    write_end_ = Descriptor(ends[1]);
}

void StopSignal::raise() {
    source_.request_stop();
    write_end_.close();
}

void StopSignal::check() const {
    if (is_raised()) {
        throw InputStopped();
    }
}

void StopSignal::sleep(std::chrono::milliseconds time) const {
    static_cast<void>(wait_to_read(-1, time));  // `poll` passes over a negative descriptor.
}

bool StopSignal::wait_to_read(int descriptor, std::optional<std::chrono::milliseconds> limit) const {
    std::array<pollfd, 2> waits{{{.fd = descriptor, .events = POLLIN}, {.fd = read_end_.number(), .events = POLLIN}}};
    while (::poll(waits.data(), waits.size(), limit ? static_cast<int>(limit->count()) : -1) < 0) {
        if (errno != EINTR) {
            throw Error("cannot wait for it: {}", system_cause(errno));
        }
    }
    check();
    return waits[0].revents != 0;
}

ReadBytes StopSignal::reader(int descriptor, std::optional<std::chrono::milliseconds> limit) const {
    // What does not block is read before any wait: `poll` does not report a writer that left a FIFO before it was
    // opened.
    const bool blocks = (::fcntl(descriptor, F_GETFL) & O_NONBLOCK) == 0;
    return [this, descriptor, limit, blocks](std::span<std::uint8_t> out) {
        check();
        for (bool wait = blocks;; wait = true) {
            if (wait && !wait_to_read(descriptor, limit)) {
                throw Error("nothing came for {:g} s", std::chrono::duration<double>(*limit).count());
            }
            const ssize_t count = ::read(descriptor, out.data(), out.size());
            if (count >= 0 || errno == ECONNRESET) {  // Source clients often leave with a reset.
                return static_cast<std::size_t>(count > 0 ? count : 0);
            }
            if (errno != EAGAIN && errno != EINTR) {
                throw Error("cannot read it: {}", system_cause(errno));
            }
        }
    };
}

}  // namespace ghostnote
