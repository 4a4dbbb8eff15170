#pragma once

#include <cerrno>
#include <cstdint>
#include <string>
#include <system_error>

#include <sys/random.h>
#include <unistd.h>

#include "common/base/error.hpp"

// What nobody can guess, from the system's own generator, which needs no descriptor.
namespace ghostnote {

inline std::uint64_t secret_number() {
    std::uint64_t number = 0;
    if (::getentropy(&number, sizeof number) != 0) {
        throw Error("cannot get random numbers: {}", std::generic_category().message(errno));
    }
    return number;
}

/// 128 bits in hexadecimal.
inline std::string secret_word() {
    return fmt::format("{:016x}{:016x}", secret_number(), secret_number());
}

}  // namespace ghostnote
