#include "common/files/descriptor.hpp"

#include <cerrno>
#include <cstdlib>
#include <system_error>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

namespace ghostnote {

Descriptor Descriptor::copy_of(int number) {
    return Descriptor(::fcntl(number, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
}

Descriptor Descriptor::nameless_file() {
    std::string path = temporary_folder() + "/ghostnote-XXXXXX";
    Descriptor file(::mkostemp(path.data(), O_CLOEXEC));
    return file.is_open() && ::unlink(path.c_str()) == 0 ? std::move(file) : Descriptor();
}

bool Descriptor::write_all(ByteView bytes) const {
    while (!bytes.empty()) {
        const ssize_t written = ::write(number_, bytes.data(), bytes.size());
        if (written >= 0) {
            bytes = bytes.subspan(static_cast<std::size_t>(written));
        } else if (!should_retry(POLLOUT)) {
            return false;
        }
    }
    return true;
}

bool Descriptor::close() {
    return !is_open() || ::close(std::exchange(number_, -1)) == 0;
}

bool Descriptor::should_retry(short poll_events) const {
    pollfd wanted{.fd = number_, .events = poll_events};
    return (errno == EAGAIN && ::poll(&wanted, 1, -1) > 0) || errno == EINTR;
}

std::string temporary_folder() {
    const char* chosen = std::getenv("TMPDIR");
    return chosen != nullptr && *chosen != '\0' ? chosen : "/tmp";
}

std::string system_cause(int error) {
    return std::generic_category().message(error);
}

}  // namespace ghostnote
