#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "common/tls/channel.hpp"

namespace ghostnote::testing {

/// A certificate and its private key, as PEM texts.
struct Identity {
    std::string certificate;
    std::string key;
};

struct CertificateRequest {
    std::vector<std::string> hosts{"localhost", "127.0.0.1", "::1"};  ///< The first is also the common name.
    const Identity* issuer = nullptr;                                 ///< Null for a self-signed certificate.
    bool is_authority = false;                                        ///< It may sign others.
    std::chrono::hours valid_from{-1};                                ///< From now.
    std::chrono::hours valid_until{24 * 90};
    bool rsa = false;  ///< Otherwise the key is on P-256, which is far quicker to make.
};

Identity make_identity(const CertificateRequest& request = {});

/// A self-signed authority of this name.
Identity make_authority(const std::string& name = "Test authority");

/// For a server that a test plays the part of.
tls::Context context_with(const Identity& identity);

}  // namespace ghostnote::testing
