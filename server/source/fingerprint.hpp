#pragma once

#include <cstdint>
#include <string>

#include "common/files/input_file.hpp"
#include "server/source/load.hpp"

namespace ghostnote {

struct Fingerprint {
    std::uint32_t checksum = 0;  ///< Of the content and the settings. Any server gives the same.
    std::string key;             ///< 32 hexadecimal digits, of those and of this very program.
};

/// What every key begins with that this very program makes with these flags.
std::string key_prefix(const SendingFlags& flags);

/// Reads the whole file. Its name and date do not count.
Fingerprint fingerprint(InputFile& file, const SendingFlags& flags);

}  // namespace ghostnote
