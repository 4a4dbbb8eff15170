#include "common/base/error.hpp"
#include "server/input/http_body.hpp"
#include "server/input/pcm_format.hpp"
#include "server/input/tags.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {
namespace {

void fuzz_title(std::string_view text) {
    const std::string_view charset = take_until(text, '\n');
    const std::string title = tags_from(icy_title(text).value_or(text), "", "", charset).title;
    require(printable(title, max_title_bytes) == title);
}

void fuzz_format(std::string_view text) try {
    const PcmFormat format = parse_pcm_format(text);
    require(format.rate > 0 && format.channels > 0);
} catch (const Error&) {
    // Refused, as it should be.
}

void fuzz_chunks(ByteView input) try {
    ByteStream wire([rest = input](std::span<std::uint8_t> out) mutable {
        const std::size_t count = std::min({rest.size(), out.size(), std::size_t{7}});
        std::ranges::copy(rest.first(count), out.begin());
        rest = rest.subspan(count);
        return count;
    });
    ByteStream body(http_body_reader(wire, {{"Transfer-Encoding", "chunked"}}));
    require(body.peek(input.size() + 1).size() <= input.size());
} catch (const Error&) {
    // Refused, as it should be.
}

}  // namespace

/// The text that comes with live sound: titles, the format of raw PCM, and the chunks of an upload.
void fuzz(ByteView input) {
    fuzz_title(text_of(input));
    fuzz_format(text_of(input));
    fuzz_chunks(input);
}

}  // namespace ghostnote::testing
