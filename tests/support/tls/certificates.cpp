#include "tests/support/tls/certificates.hpp"

#include <memory>

#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "common/base/bytes.hpp"
#include "common/base/error.hpp"

namespace ghostnote::testing {
namespace {

using OwnedCertificate = std::unique_ptr<X509, decltype(&X509_free)>;
using OwnedKey = std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)>;
using OwnedBio = std::unique_ptr<BIO, decltype(&BIO_free)>;

void check_openssl(bool succeeded) {
    if (!succeeded) {
        throw Error("OpenSSL cannot make or read a test's certificate");
    }
}

OwnedBio reader_of(const std::string& text) {
    return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free};
}

OwnedCertificate certificate_of(const Identity& identity) {
    return {PEM_read_bio_X509(reader_of(identity.certificate).get(), nullptr, nullptr, nullptr), X509_free};
}

OwnedKey key_of(const Identity& identity) {
    return {PEM_read_bio_PrivateKey(reader_of(identity.key).get(), nullptr, nullptr, nullptr), EVP_PKEY_free};
}

template <typename Write>
std::string pem_text(Write write) {
    const OwnedBio out(BIO_new(BIO_s_mem()), BIO_free);
    check_openssl(write(out.get()) == 1);
    std::string text(BIO_ctrl_pending(out.get()), '\0');
    BIO_read(out.get(), text.data(), static_cast<int>(text.size()));
    return text;
}

void add_extension(X509* certificate, int kind, const std::string& value) {
    X509_EXTENSION* const extension = X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str());
    check_openssl(extension != nullptr && X509_add_ext(certificate, extension, -1) == 1);
    X509_EXTENSION_free(extension);
}

std::string alternative_names(const std::vector<std::string>& hosts) {
    std::string names;
    for (const std::string& host : hosts) {
        const bool is_address =
            host.find(':') != std::string::npos || host.find_first_not_of("0123456789.") == std::string::npos;
        names += fmt::format("{}{}:{}", names.empty() ? "" : ",", is_address ? "IP" : "DNS", host);
    }
    return names;
}

}  // namespace

Identity make_identity(const CertificateRequest& request) {
    const OwnedKey key(request.rsa ? EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{2048})
                                   : EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                       EVP_PKEY_free);
    const OwnedCertificate owned(X509_new(), X509_free);
    X509* const made = owned.get();
    X509_set_version(made, X509_VERSION_3);
    ASN1_INTEGER_set(X509_get_serialNumber(made), 1);
    X509_gmtime_adj(X509_getm_notBefore(made), std::chrono::seconds(request.valid_from).count());
    X509_gmtime_adj(X509_getm_notAfter(made), std::chrono::seconds(request.valid_until).count());
    X509_set_pubkey(made, key.get());
    const ByteView name = bytes_of(request.hosts.at(0));
    const std::unique_ptr<X509_NAME, decltype(&X509_NAME_free)> subject(X509_NAME_new(), X509_NAME_free);
    X509_NAME_add_entry_by_txt(subject.get(), "CN", MBSTRING_UTF8, name.data(), static_cast<int>(name.size()), -1, 0);
    X509_set_subject_name(made, subject.get());
    if (request.is_authority) {
        add_extension(made, NID_basic_constraints, "critical,CA:TRUE");
    } else {
        add_extension(made, NID_subject_alt_name, alternative_names(request.hosts));
    }
    const Identity* const issuer = request.issuer;
    X509_set_issuer_name(made, X509_get_subject_name(issuer != nullptr ? certificate_of(*issuer).get() : made));
    check_openssl(X509_sign(made, issuer != nullptr ? key_of(*issuer).get() : key.get(), EVP_sha256()) > 0);
    return {pem_text([&](BIO* out) { return PEM_write_bio_X509(out, made); }), pem_text([&](BIO* out) {
                return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr);
            })};
}

Identity make_authority(const std::string& name) {
    return make_identity({.hosts = {name}, .is_authority = true});
}

tls::Context context_with(const Identity& identity) {
    tls::Context context = tls::make_context();
    check_openssl(SSL_CTX_use_certificate(context.get(), certificate_of(identity).get()) == 1 &&
                  SSL_CTX_use_PrivateKey(context.get(), key_of(identity).get()) == 1);
    return context;
}

}  // namespace ghostnote::testing
