#include "proto/webrtc/offer.hpp"

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

/// Whatever the offer holds, it adds no line of its own to the answer.
void fuzz(ByteView input) try {
    const webrtc::Offer offer = webrtc::parse_offer(text_of(input));
    const std::string answer = webrtc::write_answer(offer, {"fragment", "password", {}, {{"192.0.2.1", 1}}});
    std::size_t sections = 0;
    for (std::string_view rest = answer; !rest.empty();) {
        const std::string_view line = take_text_line(rest);
        require(line.size() > 2 && line[1] == '=' && line == printable(line));
        sections += line.starts_with("m=") ? 1 : 0;
    }
    require(sections == offer.media.size() && offer.payload_type < 128);
} catch (const Error&) {
    return;
}

}  // namespace ghostnote::testing
