#include "proto/proxy/preamble.hpp"

#include <gmock/gmock.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

using namespace std::string_literals;

const std::string binary_start = "\r\n\r\n\0\r\nQUIT\n"s;
constexpr proxy::Address ipv4_client{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 192, 0, 2, 7};
constexpr proxy::Address ipv6_client{0x20, 0x01, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7};

TEST(ProxyPreamble, IsReadInEitherVersionOnceItsLastByteHasCome) {
    const std::vector<std::pair<std::string, std::optional<proxy::Address>>> preambles{
        {"PROXY TCP4 192.0.2.7 192.0.2.1 5000 554\r\n", ipv4_client},
        {"PROXY TCP6 2001:db8::7 2001:db8::1 5000 554\r\n", ipv6_client},
        {"PROXY UNKNOWN anything\r\n", std::nullopt},
        {binary_start + "\x21\x11\0\x0f\xc0\0\x02\x07\xc0\0\x02\x01PPpp\x04\0\0"s, ipv4_client},
        {binary_start + "\x21\x21\0\x24"s + std::string(ipv6_client.begin(), ipv6_client.end()) + std::string(20, 'x'),
         ipv6_client},
        {binary_start + "\x20\0\0\0"s, std::nullopt}};
    for (const auto& [bytes, client] : preambles) {
        for (std::size_t size = 0; size < bytes.size(); ++size) {
            EXPECT_EQ(proxy::parse(bytes.substr(0, size)), std::nullopt) << size;
        }
        EXPECT_EQ(proxy::parse(bytes + "OPTIONS * RTSP/1.0\r\n"), (proxy::Preamble{bytes.size(), client}));
    }
}

TEST(ProxyPreamble, AnythingElseIsRefusedAtOnce) {
    for (const std::string& bytes :
         {"O"s, "PROXY TCP4 ::1 ::1 1 2\r\n"s, "PROXY TCP4 host 192.0.2.1 1 2\r\n"s,
          "PROXY TCP4 192.0.2.7 192.0.2.1 1 65536\r\n"s, "PROXY UDP4 192.0.2.7 192.0.2.1 1 2\r\n"s,
          "PROXY " + std::string(101, 'x'), binary_start + "\x31\x11\0\x0c"s, binary_start + "\x21\x11\xff\xff"s,
          binary_start + "\x21\x11\0\x02xx"s}) {
        EXPECT_THROW(proxy::parse(bytes), Error) << bytes;
    }
}

}  // namespace
}  // namespace ghostnote
