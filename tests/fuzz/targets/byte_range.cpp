#include "server/plain/byte_range.hpp"

#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    for (const std::uint64_t size : {std::uint64_t{0}, std::uint64_t{1}, std::uint64_t{5000}, UINT64_MAX}) {
        const auto range = parse_byte_range(text_of(input), size);
        require(!range || (range->begin <= range->end && range->end <= size));
    }
}

}  // namespace ghostnote::testing
