#include "common/base/error.hpp"
#include "proto/proxy/preamble.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) try {
    const auto preamble = proxy::parse(text_of(input));
    require(preamble ? preamble->size <= input.size() : input.size() < proxy::max_preamble_bytes);
    require(!preamble || proxy::parse(text_of(input.first(preamble->size))) == preamble);
} catch (const Error&) {
    // Refused, as it should be.
}

}  // namespace ghostnote::testing
