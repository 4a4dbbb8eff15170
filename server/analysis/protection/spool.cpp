#include "server/analysis/protection/spool.hpp"

#include <cerrno>

#include <unistd.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

void check(bool succeeded) {
    if (!succeeded) {
        throw Error("--expect-loss cannot keep the sound in {} (TMPDIR chooses the folder): {}", temporary_folder(),
                    system_cause(errno));
    }
}

}  // namespace

Spool::Spool() : file_(Descriptor::nameless_file()) {
    check(file_.is_open());
}

void Spool::append(std::span<const float> frame) {
    check(file_.write_all({reinterpret_cast<const std::uint8_t*>(frame.data()), frame.size_bytes()}));
}

void Spool::read(FrameIndex index, std::span<float> frame) {
    const auto size = static_cast<ssize_t>(frame.size_bytes());
    check(::pread(file_.number(), frame.data(), frame.size_bytes(), index * size) == size);
}

}  // namespace ghostnote
