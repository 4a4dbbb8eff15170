// ghostnote-probe CAPTURE: prints a digest of the parsed header, and the envelope and detail repair at full and at low
// power, so that two machines can be compared.

#include <ghostnote.h>

#include "common/base/error.hpp"
#include "tests/client/api/capture/findings.hpp"

int main(int argc, char** argv) try {
    using namespace ghostnote;
    if (argc != 2) {
        throw Error("usage: ghostnote-probe CAPTURE");
    }
    const ghostnote::testing::Capture capture = ghostnote::testing::read_capture(argv[1]);
    const Damage full = ghostnote::testing::repair_of(capture, 0);
    const Damage low = ghostnote::testing::repair_of(capture, GHOSTNOTE_LOW_POWER);
    fmt::print("{} {:.2f} {:.2f} {:.2f} {:.2f}\n", ghostnote::testing::header_digest(capture), full.envelope,
               full.detail, low.envelope, low.detail);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
