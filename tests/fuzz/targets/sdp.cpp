#include "proto/sdp/description.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) {
    if (const auto description = sdp::parse(text_of(input))) {
        require(description->channels >= 1 && description->channels <= max_channels);
        for (const std::string& credit : {description->credits.artist, description->credits.album}) {
            require(credit == printable(credit, max_title_bytes));
        }
        const auto again = sdp::parse(sdp::write(*description, "127.0.0.1"));
        require(again && again->payload_type == description->payload_type);
    }
}

}  // namespace ghostnote::testing
