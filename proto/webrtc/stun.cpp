#include "proto/webrtc/stun.hpp"

#include <array>
#include <memory>
#include <new>

extern "C" {
#include <libavutil/hmac.h>
}

#include "common/base/checksum.hpp"

namespace ghostnote::stun {
namespace {

constexpr std::uint16_t request_type = 0x0001;
constexpr std::uint16_t success_type = 0x0101;
constexpr std::uint32_t magic_cookie = 0x2112a442;
constexpr std::uint32_t fingerprint_mask = 0x5354554e;

constexpr std::size_t header_bytes = 20;
constexpr std::size_t transaction_bytes = 12;
constexpr std::size_t attribute_header_bytes = 4;

enum class Attribute : std::uint16_t {
    username = 0x0006,
    message_integrity = 0x0008,
    xor_mapped_address = 0x0020,
    use_candidate = 0x0025,
    fingerprint = 0x8028,
};

using Integrity = std::array<std::uint8_t, 20>;

/// MESSAGE-INTEGRITY and FINGERPRINT are each computed as if the message ended with them.
void count_next_attribute(Bytes& message, std::size_t value_bytes) {
    const std::size_t length = message.size() - header_bytes + attribute_header_bytes + value_bytes;
    message[2] = static_cast<std::uint8_t>(length >> 8U);
    message[3] = static_cast<std::uint8_t>(length);
}

Integrity integrity_of(ByteView signed_bytes, std::string_view password) {
    Integrity integrity{};
    Bytes message(signed_bytes.begin(), signed_bytes.end());
    count_next_attribute(message, integrity.size());
    const std::unique_ptr<AVHMAC, decltype(&av_hmac_free)> hmac(av_hmac_alloc(AV_HMAC_SHA1), av_hmac_free);
    if (!hmac) {
        throw std::bad_alloc();
    }
    av_hmac_calc(hmac.get(), message.data(), message.size(), bytes_of(password).data(), password.size(),
                 integrity.data(), integrity.size());
    return integrity;
}

/// The value's length must be a multiple of 4.
void append(Attribute attribute, ByteView value, Bytes& message) {
    ByteWriter writer(message);
    writer.u16(static_cast<std::uint16_t>(attribute));
    writer.u16(value.size());
    writer.append(value);
}

}  // namespace

std::optional<BindingRequest> parse_binding_request(ByteView datagram) {
    ByteReader reader(datagram);
    if (reader.u16() != request_type || reader.u16() + header_bytes != datagram.size() ||
        reader.u32() != magic_cookie) {
        return std::nullopt;
    }
    BindingRequest request{.transaction = reader.take(transaction_bytes)};
    // Whatever follows MESSAGE-INTEGRITY is not covered by it, and is passed over.
    while (reader.ok() && request.integrity.empty()) {
        request.signed_bytes = datagram.first(datagram.size() - reader.rest().size());
        const auto attribute = static_cast<Attribute>(reader.u16());
        const ByteView value = reader.take(reader.u16());
        reader.take((4 - value.size() % 4) % 4);
        request.username = attribute == Attribute::username ? text_of(value) : request.username;
        request.integrity = attribute == Attribute::message_integrity ? value : ByteView();
        request.nominates = request.nominates || attribute == Attribute::use_candidate;
    }
    const bool is_whole = reader.ok() && !request.username.empty() && request.integrity.size() == Integrity().size();
    return is_whole ? std::optional(request) : std::nullopt;
}

bool is_signed_with(const BindingRequest& request, std::string_view password) {
    const Integrity expected = integrity_of(request.signed_bytes, password);
    unsigned difference = 0;
    for (std::size_t i = 0; i < expected.size(); ++i) {
        difference |= expected[i] ^ request.integrity[i];
    }
    return difference == 0;
}

Bytes binding_success(const BindingRequest& request, ByteView address, std::uint16_t port, std::string_view password) {
    Bytes message;
    ByteWriter header(message);
    header.u16(success_type);
    header.u16(0);
    header.u32(magic_cookie);
    header.append(request.transaction);

    Bytes value;
    ByteWriter writer(value);
    writer.u16(address.size() == 4 ? 1 : 2);
    writer.u16(port ^ (magic_cookie >> 16U));
    for (std::size_t i = 0; i < address.size(); ++i) {
        writer.u8(address[i] ^ message[4 + i]);  // With the cookie, and then the transaction.
    }
    append(Attribute::xor_mapped_address, value, message);
    append(Attribute::message_integrity, integrity_of(message, password), message);

    value.clear();
    count_next_attribute(message, sizeof fingerprint_mask);
    writer.u32(crc32(message) ^ fingerprint_mask);
    append(Attribute::fingerprint, value, message);
    return message;
}

}  // namespace ghostnote::stun
