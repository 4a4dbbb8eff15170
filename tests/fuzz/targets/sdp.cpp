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
        require(again->channels == description->channels && again->in_band == description->in_band);
        if (const auto destination = sdp::parse_destination(text_of(input))) {
            const std::string file = sdp::write(*description, "127.0.0.1", destination);
            const auto read_back = sdp::parse_destination(file);
            require(destination->port != 0 && (!read_back || read_back->port == destination->port));
            require(sdp::parse(file).has_value());
        }
    }
}

}  // namespace ghostnote::testing
