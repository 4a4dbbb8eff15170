#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/bytes.hpp"

// As much of STUN (RFC 8489) as an ICE-lite agent needs, which only answers checks (RFC 8445, section 2.5).
namespace ghostnote::stun {

/// It points into the datagram that it was parsed from.
struct BindingRequest {
    ByteView transaction;
    std::string_view username;  ///< The receiver's fragment, a colon, and the sender's.
    bool nominates = false;     ///< It has USE-CANDIDATE.
    ByteView signed_bytes;      ///< All that comes before MESSAGE-INTEGRITY,
    ByteView integrity;         ///< and that attribute's value.
};

/// Empty for any other message, or one that lacks a user's name or MESSAGE-INTEGRITY.
std::optional<BindingRequest> parse_binding_request(ByteView datagram);

/// The time that it takes does not depend on how close a wrong signature is.
bool is_signed_with(const BindingRequest& request, std::string_view password);

/// The answer that tells a peer the address and the port that its request came from. `address` has 4 bytes or 16.
Bytes binding_success(const BindingRequest& request, ByteView address, std::uint16_t port, std::string_view password);

}  // namespace ghostnote::stun
