#include "proto/proxy/preamble.hpp"

#include <algorithm>
#include <string>

#include <arpa/inet.h>

#include "common/base/bytes.hpp"
#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote::proxy {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view text_mark = "PROXY ";
constexpr std::string_view binary_mark = "\r\n\r\n\0\r\nQUIT\n"sv;
constexpr Address ipv4_prefix{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
constexpr std::size_t ipv4_bytes = 4;

void expect(bool condition) {
    if (!condition) {
        throw Error("the connection does not begin with a valid PROXY preamble");
    }
}

Address take_address(std::string_view& line, bool ipv4) {
    const std::string text(take_until(line, ' '));
    Address address = ipv4_prefix;
    std::uint8_t* place = ipv4 ? &address[address.size() - ipv4_bytes] : address.data();
    expect(text.find('\0') == std::string::npos && ::inet_pton(ipv4 ? AF_INET : AF_INET6, text.c_str(), place) == 1);
    return address;
}

/// PROXY TCP4|TCP6 CLIENT PROXY CLIENT_PORT PROXY_PORT, or PROXY UNKNOWN and anything.
std::optional<Preamble> parse_text(std::string_view bytes) {
    constexpr std::size_t max_line_bytes = 107;
    const std::size_t end = bytes.substr(0, max_line_bytes).find("\r\n");
    if (end == std::string_view::npos) {
        expect(bytes.size() < max_line_bytes);
        return std::nullopt;
    }
    Preamble preamble{.size = end + 2};
    std::string_view line = bytes.substr(text_mark.size(), end - text_mark.size());
    const std::string_view family = take_until(line, ' ');
    if (family != "UNKNOWN") {
        expect(family == "TCP4" || family == "TCP6");
        preamble.client = take_address(line, family == "TCP4");
        take_address(line, family == "TCP4");
        expect(parse_integer<std::uint16_t>(take_until(line, ' ')) && parse_integer<std::uint16_t>(line));
    }
    return preamble;
}

std::optional<Preamble> parse_binary(std::string_view bytes) {
    constexpr std::uint8_t local_command = 0x20;
    constexpr std::uint8_t proxy_command = 0x21;
    constexpr std::uint8_t tcp_over_ipv4 = 0x11;
    constexpr std::uint8_t tcp_over_ipv6 = 0x21;
    constexpr std::size_t port_bytes = 2;

    ByteReader in({reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()});
    in.take(binary_mark.size());
    const std::uint8_t command = in.u8();
    const std::uint8_t family = in.u8();
    const std::size_t length = in.u16();
    Preamble preamble{.size = bytes.size() - in.rest().size() + length};
    expect(!in.ok() || ((command == local_command || command == proxy_command) && preamble.size <= max_preamble_bytes));
    const ByteView body = in.take(length);
    if (!in.ok()) {
        return std::nullopt;
    }
    if (command == proxy_command && (family == tcp_over_ipv4 || family == tcp_over_ipv6)) {
        Address& client = preamble.client.emplace(ipv4_prefix);
        const std::size_t size = family == tcp_over_ipv4 ? ipv4_bytes : client.size();
        expect(body.size() >= 2 * (size + port_bytes));
        std::ranges::copy_backward(body.first(size), client.end());
    }
    return preamble;
}

}  // namespace

std::optional<Preamble> parse(std::string_view bytes) {
    if (bytes.starts_with(text_mark)) {
        return parse_text(bytes);
    }
    if (bytes.starts_with(binary_mark)) {
        return parse_binary(bytes);
    }
    expect(text_mark.starts_with(bytes) || binary_mark.starts_with(bytes));
    return std::nullopt;
}

}  // namespace ghostnote::proxy
