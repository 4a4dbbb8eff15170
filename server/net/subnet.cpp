#include "server/net/subnet.hpp"

#include <string>

#include "common/base/scan.hpp"
#include "common/net/sockets.hpp"

namespace ghostnote {

bool Subnet::contains(const Address& other) const {
    for (int bit = 0; bit < prefix_bits; ++bit) {
        if (((address[bit / 8] ^ other[bit / 8]) & 0x80 >> bit % 8) != 0) {
            return false;
        }
    }
    return true;
}

std::optional<Subnet> parse_subnet(std::string_view text) {
    const bool has_prefix = text.find('/') != std::string_view::npos;
    ErrorCode error;
    const asio::ip::address address = asio::ip::make_address(std::string(take_until(text, '/')), error);
    const int width = address.is_v4() ? 32 : 128;
    const int bits = has_prefix ? parse_integer<int>(text).value_or(-1) : width;
    if (error || bits < 0 || bits > width) {
        return std::nullopt;
    }
    return Subnet{bytes_of(address), 128 - width + bits};
}

}  // namespace ghostnote
