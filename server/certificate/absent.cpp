#include "server/certificate/certificate.hpp"

namespace ghostnote {

/// In a build without encryption, this throws an `Error` that says so.
tls::Context read_certificate(const CertificateFiles& /*files*/) {
    return tls::make_context();
}

}  // namespace ghostnote
