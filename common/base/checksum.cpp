#include "common/base/checksum.hpp"

#include <boost/crc.hpp>

namespace ghostnote {

std::uint32_t crc32(ByteView bytes) {
    boost::crc_32_type crc;
    crc.process_bytes(bytes.data(), bytes.size());
    return crc.checksum();
}

}  // namespace ghostnote
