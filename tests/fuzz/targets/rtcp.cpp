#include "proto/rtcp/compound.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    if (const auto compound = rtcp::parse(input)) {
        Bytes written;
        rtcp::write(*compound, written);
        const auto again = rtcp::parse(written);
        require(again && again->ssrc == compound->ssrc && again->sender_report == compound->sender_report);
    }
}

}  // namespace ghostnote::testing
