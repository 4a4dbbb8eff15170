#include "server/source/listing.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    for (const M3uEntry& entry : parse_m3u(text_of(input))) {
        require(!entry.location.empty() && (entry.location + entry.title).find_first_of("\r\n") == std::string::npos);
    }
}

}  // namespace ghostnote::testing
