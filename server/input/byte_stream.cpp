#include "server/input/byte_stream.hpp"

#include <algorithm>

namespace ghostnote {

ByteView ByteStream::peek(std::size_t least) {
    constexpr std::size_t read_bytes = 4096;
    while (end_ - begin_ < least && !ended_) {
        if (begin_ > 0) {
            std::copy(buffer_.data() + begin_, buffer_.data() + end_, buffer_.data());
            end_ -= std::exchange(begin_, 0);
        }
        buffer_.resize(std::max(buffer_.size(), end_ + read_bytes));
        const std::size_t count = read_(std::span(buffer_).subspan(end_, read_bytes));
        end_ += count;
        ended_ = count == 0;
    }
    return ByteView(buffer_).subspan(begin_, end_ - begin_);
}

void ByteStream::skip(std::uint64_t count) {
    while (count > 0 && !at_end()) {
        const auto taken = static_cast<std::size_t>(std::min<std::uint64_t>(count, end_ - begin_));
        begin_ += taken;
        count -= taken;
    }
}

std::size_t ByteStream::read(std::span<std::uint8_t> out) {
    const ByteView held = peek(1);
    const std::size_t count = std::min(held.size(), out.size());
    std::ranges::copy(held.first(count), out.begin());
    begin_ += count;
    return count;
}

}  // namespace ghostnote
