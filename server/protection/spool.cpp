#include "server/protection/spool.hpp"

#include <cerrno>
#include <system_error>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

void check(bool succeeded) {
    if (!succeeded) {
        throw Error("the temporary file that --expect-loss needs: {}", std::generic_category().message(errno));
    }
}

}  // namespace

Spool::Spool() : file_(std::tmpfile(), std::fclose) {
    check(file_ != nullptr);
}

void Spool::append(std::span<const float> frame) {
    check(std::fwrite(frame.data(), frame.size_bytes(), 1, file_.get()) == 1);
}

void Spool::read(FrameIndex index, std::span<float> frame) {
    check(fseeko(file_.get(), index * static_cast<off_t>(frame.size_bytes()), SEEK_SET) == 0);
    check(std::fread(frame.data(), frame.size_bytes(), 1, file_.get()) == 1);
}

}  // namespace ghostnote
