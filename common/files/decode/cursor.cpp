#include "common/files/decode/cursor.hpp"

#include <algorithm>
#include <cstdio>
#include <limits>

namespace ghostnote {

Cursor::Cursor(InputFile& file, std::int64_t start, std::int64_t end, Bytes prefix)
    : file_(file),
      start_(start),
      prefix_(std::move(prefix)),
      size_(std::ssize(prefix_) + std::max<std::int64_t>(0, end - start)) {}

std::int64_t Cursor::read(void* out, std::int64_t count) noexcept {
    if (position_ >= size_ || count <= 0) {
        return 0;
    }
    return guard_.run(std::int64_t{0}, [&] {
        const std::span wanted(static_cast<std::uint8_t*>(out),
                               static_cast<std::size_t>(std::min(count, size_ - position_)));
        const ByteView ours = ByteView(prefix_).subspan(std::min<std::size_t>(position_, prefix_.size()));
        std::size_t filled = std::min(ours.size(), wanted.size());
        std::copy_n(ours.begin(), filled, wanted.begin());
        filled +=
            file_.read(start_ + std::max<std::int64_t>(0, position_ - std::ssize(prefix_)), wanted.subspan(filled));
        position_ += static_cast<std::int64_t>(filled);
        return static_cast<std::int64_t>(filled);
    });
}

std::int64_t Cursor::seek(std::int64_t offset, int whence) noexcept {
    const std::int64_t origin = whence == SEEK_CUR ? position_ : whence == SEEK_END ? size_ : 0;
    if (offset < -origin || offset > std::numeric_limits<std::int64_t>::max() - origin) {
        return -1;
    }
    return position_ = origin + offset;
}

}  // namespace ghostnote
