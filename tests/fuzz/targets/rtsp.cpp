#include "proto/rtsp/extensions.hpp"
#include "proto/rtsp/fields.hpp"
#include "proto/rtsp/message.hpp"
#include "proto/rtsp/url.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {
namespace {

/// In two pieces, as TCP may deliver it.
template <typename Message>
void read_messages(std::string_view text) {
    rtsp::Parser<Message> parser;
    for (const std::string_view piece : {text.substr(0, text.size() / 3), text.substr(text.size() / 3)}) {
        parser.feed(piece);
        while (const auto message = parser.next()) {
            require(message->body.size() <= rtsp::max_body_bytes);
        }
    }
}

template <typename Field>
void write_back(const std::optional<Field>& field) {
    require(!field || !rtsp::write(*field).empty());
}

}  // namespace

void fuzz(ByteView input) {
    const std::string_view text = text_of(input);
    read_messages<rtsp::Request>(text);
    read_messages<rtsp::Response>(text);
    write_back(rtsp::parse_transport(text));
    write_back(rtsp::parse_rtp_info(text));
    write_back(rtsp::parse_range(text));
    write_back(rtsp::parse_session(text));
    write_back(rtsp::parse_url(text));
    write_back(rtsp::parse_sent_bytes(text));
    if (const auto keys = rtsp::parse_keys(text)) {
        require(rtsp::parse_keys(rtsp::write(*keys)) == keys);
    }
    rtsp::parse_part_request(text);
    rtsp::query_value(text, "token");
    rtsp::percent_decode(text);
    require(rtsp::percent_decode(rtsp::percent_encode(text)) == text);
}

}  // namespace ghostnote::testing
