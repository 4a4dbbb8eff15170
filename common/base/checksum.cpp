#include "common/base/checksum.hpp"

#include <boost/crc.hpp>

namespace ghostnote {

std::uint32_t crc32(ByteView bytes, std::uint32_t so_far) {
    // Boost starts from a remainder, which is a checksum with its bits inverted and in reverse order.
    std::uint32_t remainder = 0;
    for (unsigned bit = 0; bit < 32; ++bit) {
        remainder = remainder << 1U | (~so_far >> bit & 1U);
    }
    boost::crc_32_type crc(remainder);
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
}

}  // namespace ghostnote
