#pragma once

#include <mutex>
#include <string>
#include <utility>

#include "common/tls/channel.hpp"

namespace ghostnote {

/// Both are PEM, and may be the same file.
struct CertificateFiles {
    std::string chain;  ///< The server's certificate, and then any that vouch for it.
    std::string key;
};

/// A context for the server's end of TLS. Throws an `Error` that names the file and what is wrong with it.
tls::Context read_certificate(const CertificateFiles& files);

/// The certificate that new connections are shown. Any thread may call.
class ServerCertificate {
public:
    /// Throws as `read_certificate` does.
    explicit ServerCertificate(CertificateFiles files) : files_(std::move(files)), context_(read_certificate(files_)) {}

    /// Reads the files again. If that throws, the old certificate stays. Open connections keep the one that they have.
    void reload() {
        tls::Context fresh = read_certificate(files_);
        const std::scoped_lock lock(mutex_);
        context_.swap(fresh);
    }

    [[nodiscard]] tls::Context context() const {
        const std::scoped_lock lock(mutex_);
        return context_;
    }

private:
    CertificateFiles files_;
    mutable std::mutex mutex_;
    tls::Context context_;
};

}  // namespace ghostnote
