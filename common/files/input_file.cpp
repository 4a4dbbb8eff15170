#include "common/files/input_file.hpp"

#include <algorithm>
#include <cerrno>
#include <limits>

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {

InputFile::InputFile(const std::filesystem::path& path)
    : name_(path == "-" ? "standard input" : path.string()),
      file_(std::make_shared<Descriptor>(path == "-" || path == "/dev/stdin"
                                             ? Descriptor::copy_of(STDIN_FILENO)
                                             : Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)))) {
    if (path.empty()) {
        throw Error("the name of the input file is empty");
    }
    struct stat status {};
    if (!file_->is_open() || ::fstat(file_->number(), &status) != 0) {
        fail(errno);
    }
    if (S_ISDIR(status.st_mode)) {
        throw Error("{}: it is a folder, not a file", name_);
    }
    if (::isatty(file_->number()) != 0) {
        throw Error("{}: it is a terminal; name a file, or pipe one in", name_);
    }
    if (S_ISREG(status.st_mode)) {
        size_ = status.st_size;
    } else {
        open_copy();
    }
}

std::size_t InputFile::read(std::int64_t offset, std::span<std::uint8_t> out) {
    constexpr std::size_t window_bytes = 8192;
    if (out.size() >= window_bytes) {
        return read_directly(offset, out);
    }
    if (offset < window_offset_ || offset + std::ssize(out) > window_offset_ + std::ssize(window_)) {
        Bytes window(window_bytes);
        window.resize(read_directly(offset, window));
        window_ = std::move(window);
        window_offset_ = offset;
    }
    const ByteView held = ByteView(window_).subspan(offset - window_offset_);
    const std::size_t count = std::min(held.size(), out.size());
    std::copy_n(held.begin(), count, out.begin());
    return count;
}

std::size_t InputFile::read_directly(std::int64_t offset, std::span<std::uint8_t> out) {
    copy_until(offset + std::ssize(out));
    std::size_t filled = 0;
    while (filled < out.size() && offset < size_) {
        const ssize_t count = ::pread(file_->number(), &out[filled], out.size() - filled, offset);
        if (count > 0) {
            filled += static_cast<std::size_t>(count);
            offset += count;
        } else if (count == 0) {
            break;
        } else if (errno != EINTR) {
            fail(errno);
        }
    }
    return filled;
}

Bytes InputFile::read(std::int64_t offset, std::size_t count) {
    Bytes bytes(count);
    bytes.resize(read(offset, bytes));
    return bytes;
}

std::int64_t InputFile::size() {
    copy_until(std::numeric_limits<std::int64_t>::max());
    return size_;
}

InputFile InputFile::share() {
    InputFile other;
    other.name_ = name_;
    other.file_ = file_;
    other.size_ = size();
    return other;
}

void InputFile::open_copy() {
    pipe_ = std::move(*file_);
    *file_ = Descriptor::nameless_file();
    if (!file_->is_open()) {
        fail_to_copy(errno);
    }
}

void InputFile::copy_until(std::int64_t end) {
    constexpr std::size_t block_bytes = 65536;
    Bytes block;
    while (is_arriving() && size_ < end) {
        block.resize(block_bytes);
        const ssize_t count = ::read(pipe_.number(), block.data(), block.size());
        if (count > 0) {
            size_ += count;
            if (size_ > max_piped_bytes) {
                throw Error("{}: a pipe may bring at most {} GiB", name_, max_piped_bytes >> 30U);
            }
            if (!file_->write_all(ByteView(block).first(static_cast<std::size_t>(count)))) {
                fail_to_copy(errno);
            }
        } else if (count == 0) {
            pipe_.close();
        } else if (!pipe_.should_retry(POLLIN)) {
            fail(errno);
        }
    }
}

void InputFile::fail(int error) const {
    throw Error("{}: cannot read it: {}", name_, system_cause(error));
}

void InputFile::fail_to_copy(int error) const {
    throw Error("{}: cannot keep a copy in {} (TMPDIR chooses the folder): {}", name_, temporary_folder(),
                system_cause(error));
}

}  // namespace ghostnote
