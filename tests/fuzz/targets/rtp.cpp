#include "proto/rtp/packet.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    if (const auto packet = rtp::parse(input)) {
        Bytes written;
        rtp::write(*packet, written);
        const auto again = rtp::parse(written);
        require(again && again->sequence == packet->sequence && std::ranges::equal(again->payload, packet->payload));
    }
}

}  // namespace ghostnote::testing
