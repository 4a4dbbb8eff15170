#include <array>
#include <cerrno>
#include <ctime>
#include <memory>
#include <system_error>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <sys/stat.h>

#include "common/base/error.hpp"
#include "server/certificate/certificate.hpp"

namespace ghostnote {
namespace {

using PemFile = std::unique_ptr<BIO, decltype(&BIO_free)>;
using PrivateKey = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;

/// A pipe or a device could hold up the server, and could not be read again.
PemFile open_pem(std::string_view what, const std::string& path) {
    if (struct stat status{}; ::stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) {
        throw Error("cannot read the {} {}: it is not a regular file", what, path);
    }
    PemFile file(BIO_new_file(path.c_str(), "r"), BIO_free);
    if (!file) {
        throw Error("cannot read the {} {}: {}", what, path, std::generic_category().message(errno));
    }
    return file;
}

std::string_view openssl_reason() {
    const char* const reason = ERR_reason_error_string(ERR_peek_error());
    return reason != nullptr ? reason : "an unknown error";
}

void use_chain(SSL_CTX* context, const std::string& path) {
    open_pem("certificate", path);
    ERR_clear_error();
    if (SSL_CTX_use_certificate_chain_file(context, path.c_str()) != 1) {
        const bool is_missing = ERR_GET_REASON(ERR_peek_error()) == PEM_R_NO_START_LINE;
        throw is_missing ? Error("{} holds no certificate in PEM form", path)
                         : Error("cannot use the certificate {}: {}", path, openssl_reason());
    }
    const ASN1_TIME* const end = X509_get0_notAfter(SSL_CTX_get0_certificate(context));
    if (X509_cmp_current_time(end) < 0) {
        std::tm date{};
        std::array<char, 32> text{};
        ASN1_TIME_to_tm(end, &date);
        std::strftime(text.data(), text.size(), "%Y-%m-%d at %H:%M UTC", &date);
        throw Error("the certificate {} expired on {}", path, text.data());
    }
}

PrivateKey read_key(const std::string& path) {
    bool is_encrypted = false;
    const auto refuse_to_ask = [](char*, int, int, void* asked) {
        *static_cast<bool*>(asked) = true;
        return -1;
    };
    PrivateKey key(PEM_read_bio_PrivateKey(open_pem("key", path).get(), nullptr, refuse_to_ask, &is_encrypted),
                   EVP_PKEY_free);
    if (!key) {
        throw is_encrypted ? Error("the key {} is encrypted; remove its passphrase with openssl pkey", path)
                           : Error("{} holds no private key in PEM form", path);
    }
    return key;
}

}  // namespace

tls::Context read_certificate(const CertificateFiles& files) {
    tls::Context context = tls::make_context();
    SSL_CTX_set_default_passwd_cb(context.get(), [](char*, int, int, void*) { return -1; });
    use_chain(context.get(), files.chain);
    const PrivateKey key = read_key(files.key);
    if (X509_check_private_key(SSL_CTX_get0_certificate(context.get()), key.get()) != 1) {
        throw Error("the key {} does not match the certificate {}", files.key, files.chain);
    }
    // The keys for SRTP travel inside the connection, so even with TLS 1.2 a stolen key must not open a past capture.
    // For the same reason, and to keep nothing for a listener that has gone, no session can be resumed.
    ERR_clear_error();
    if (SSL_CTX_use_PrivateKey(context.get(), key.get()) != 1 ||
        SSL_CTX_set_cipher_list(context.get(), "ECDHE+AESGCM:ECDHE+CHACHA20") != 1) {
        throw Error("cannot use the key {}: {}", files.key, openssl_reason());
    }
    SSL_CTX_set_options(context.get(), SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(context.get(), 0);
    SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
    return context;
}

}  // namespace ghostnote
