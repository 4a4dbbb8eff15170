#include "proto/websocket/framing.hpp"

#include <vector>

#include <gmock/gmock.h>

#include "common/base/random.hpp"
#include "tests/support/hex.hpp"
#include "tests/support/property.hpp"
#include "tests/support/websocket.hpp"

namespace ghostnote::testing {
namespace {

using websocket::Opcode;

std::string written_frame(Opcode opcode, const std::string& payload) {
    std::string out;
    websocket::write(opcode, payload, out);
    return out;
}

bool breaks_the_protocol(std::string_view bytes) {
    websocket::Parser parser;
    parser.feed(bytes);
    return !parser.next() && parser.has_failed();
}

// The examples are those of RFC 6455, sections 1.3 and 5.7.

TEST(WebSocket, AcceptsAKeyAsTheRfcDoes) {
    EXPECT_EQ(websocket::accept_value("dGhlIHNhbXBsZSBub25jZQ=="), "s3pPLMBiTxaQ9kYGzzhZRbK+xOo=");
    EXPECT_EQ(websocket::accept_value("c2hvcnQ="), std::nullopt);
    EXPECT_EQ(websocket::accept_value("\r\nSet-Cookie: a=b"), std::nullopt);
}

TEST(WebSocket, ReadsTheRfcsMaskedMessage) {
    websocket::Parser parser;
    parser.feed(text_of(from_hex("81 85 37 fa 21 3d 7f 9f 4d 51 58")));
    EXPECT_EQ(parser.next(), websocket::Message(Opcode::text, "Hello"));
    EXPECT_EQ(parser.next(), std::nullopt);
}

TEST(WebSocket, WritesEachFormOfLength) {
    EXPECT_EQ(written_frame(Opcode::text, "Hello"), text_of(from_hex("81 05 48 65 6c 6c 6f")));
    EXPECT_TRUE(written_frame(Opcode::binary, std::string(256, 'a')).starts_with(text_of(from_hex("82 7e 0100 61"))));
    EXPECT_TRUE(written_frame(Opcode::binary, std::string(65536, 'a'))
                    .starts_with(text_of(from_hex("82 7f 0000000000010000 61"))));
}

TEST(WebSocket, JoinsFragmentsAroundAPingHoweverTheBytesAreCut) {
    check_property([](const std::string& first, const std::string& second, std::uint64_t seed) {
        const std::string padded = second + std::string(seed % 300, 'x');
        const std::string wire = client_frame(Opcode::binary, first, false) + client_frame(Opcode::ping, "?") +
                                 client_frame(Opcode::continuation, padded);
        websocket::Parser parser;
        std::vector<websocket::Message> messages;
        Random random(seed);
        for (std::size_t at = 0, size = 0; at < wire.size(); at += size) {
            size = 1 + random.below(20);
            parser.feed(std::string_view(wire).substr(at, size));
            while (const auto message = parser.next()) {
                messages.push_back(*message);
            }
        }
        RC_ASSERT((messages == std::vector<websocket::Message>{{Opcode::ping, "?"}, {Opcode::binary, first + padded}}));
    });
}

TEST(WebSocket, RefusesWhatTheRfcForbids) {
    EXPECT_TRUE(breaks_the_protocol(written_frame(Opcode::binary, "no mask")));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode::continuation, "of nothing")));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode::text, "a", false) + client_frame(Opcode::text, "b")));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode::ping, "in pieces", false)));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode::ping, std::string(126, 'a'))));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode{3}, "no such opcode")));
    EXPECT_TRUE(breaks_the_protocol(client_frame(Opcode{0x42}, "a reserved bit")));
}

TEST(WebSocket, RefusesALongMessageByItsLengthAlone) {
    const std::string most(websocket::max_message_bytes, 'a');
    EXPECT_FALSE(breaks_the_protocol(client_frame(Opcode::binary, most)));
    EXPECT_TRUE(breaks_the_protocol(text_of(from_hex("82 ff ffffffffffffffff"))));
    EXPECT_TRUE(
        breaks_the_protocol(client_frame(Opcode::binary, most, false) + client_frame(Opcode::continuation, "a")));
}

}  // namespace
}  // namespace ghostnote::testing
