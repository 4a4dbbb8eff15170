#include "common/tls/channel.hpp"

#include <array>
#include <limits>
#include <utility>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "common/base/error.hpp"

namespace ghostnote::tls {
namespace {

/// Why OpenSSL's last call on this thread failed.
std::string_view first_reason() {
    const char* const reason = ERR_reason_error_string(ERR_peek_error());
    return reason != nullptr ? reason : "an unknown error";
}

void require(bool succeeded) {
    if (!succeeded) {
        const std::string_view reason = first_reason();
        ERR_clear_error();
        throw Error("cannot set up TLS: {}", reason);
    }
}

/// As a certificate has it: with no zone after an IPv6 address, and no dot after a name.
std::string certified_form(std::string_view host) {
    host = host.substr(0, host.find('%', 1));
    return std::string(host.size() > 1 && host.ends_with('.') ? host.substr(0, host.size() - 1) : host);
}

std::string failed_check(long result, std::string_view host) {
    switch (result) {
    case X509_V_ERR_HOSTNAME_MISMATCH:
        return fmt::format("does not match the host name {}", host);
    case X509_V_ERR_IP_ADDRESS_MISMATCH:
        return fmt::format("does not match the host's IP address {}", host);
    case X509_V_ERR_CERT_HAS_EXPIRED:
        return "has expired";
    case X509_V_ERR_CERT_NOT_YET_VALID:
        return "is not valid yet, by this device's clock";
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
        return "is not trusted: it is self-signed";
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
        return "is not trusted: its issuer is unknown";
    default:
        return fmt::format("is not trusted: {}", X509_verify_cert_error_string(result));
    }
}

}  // namespace

bool is_built() {
    return true;
}

Context make_context() {
    Context context(SSL_CTX_new(TLS_method()), SSL_CTX_free);
    require(context != nullptr);
    // The system's configuration may have asked for more.
    if (SSL_CTX_get_min_proto_version(context.get()) < TLS1_2_VERSION) {
        require(SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION) == 1);
    }
    SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    return context;
}

Context client_context() {
    Context context = make_context();
    require(SSL_CTX_set_default_verify_paths(context.get()) == 1);
    return context;
}

Context client_context(std::string_view trusted_pem) {
    Context context = make_context();
    X509_STORE* const store = SSL_CTX_get_cert_store(context.get());
    // So the server's own certificate will do, whoever signed it.
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    const bool fits = trusted_pem.size() <= std::numeric_limits<int>::max();
    const std::unique_ptr<BIO, decltype(&BIO_free)> text(
        BIO_new_mem_buf(trusted_pem.data(), fits ? static_cast<int>(trusted_pem.size()) : 0), BIO_free);
    const auto no_password = [](char*, int, int, void*) { return -1; };
    int count = 0;
    ERR_clear_error();
    while (X509* const certificate =
               text ? PEM_read_bio_X509_AUX(text.get(), nullptr, no_password, nullptr) : nullptr) {
        count += X509_STORE_add_cert(store, certificate);
        X509_free(certificate);
    }
    const bool is_at_end = ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
    ERR_clear_error();
    if (text && !is_at_end) {
        throw Error("certificate {} in it is damaged", count + 1);
    }
    if (count == 0) {
        throw Error("it holds no certificate in PEM form");
    }
    return context;
}

void Channel::Free::operator()(ssl_st* ssl) const {
    SSL_free(ssl);
}

Channel::Channel(const Context& context) : ssl_(SSL_new(context.get())) {
    require(ssl_ != nullptr);
    SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    require(SSL_get_rbio(ssl_.get()) != nullptr && SSL_get_wbio(ssl_.get()) != nullptr);
    SSL_set_accept_state(ssl_.get());
}

Channel::Channel(const Context& context, std::string_view host) : Channel(context) {
    host_ = certified_form(host);
    if (host_.empty()) {
        throw Error("cannot set up TLS: there is no host to check the certificate against");
    }
    SSL_set_connect_state(ssl_.get());
    SSL_set_verify(ssl_.get(), SSL_VERIFY_PEER, nullptr);
    X509_VERIFY_PARAM* const checks = SSL_get0_param(ssl_.get());
    // RFC 6066 allows only a name in the server name indication.
    if (X509_VERIFY_PARAM_set1_ip_asc(checks, host_.c_str()) != 1) {
        X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
        require(X509_VERIFY_PARAM_set1_host(checks, host_.data(), host_.size()) == 1);
        require(host_.size() > TLSEXT_MAXLEN_host_name ||
                SSL_ctrl(ssl_.get(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host_.data()) == 1);
    }
    shake_hands();
}

void Channel::receive(std::string_view wire, std::string& plain) {
    if (wire.empty() || failure_ || is_closed_) {
        return;
    }
    first_byte_ = first_byte_.value_or(static_cast<std::uint8_t>(wire.front()));
    std::size_t size = 0;
    if (BIO_write_ex(SSL_get_rbio(ssl_.get()), wire.data(), wire.size(), &size) != 1) {
        failure_ = "there is not enough memory for TLS";
        return;
    }
    if (!is_established_) {
        shake_hands();
    }
    const std::size_t output_before = BIO_ctrl_pending(SSL_get_wbio(ssl_.get()));
    std::array<char, 4096> text{};
    for (int result = 1; result == 1 && is_established_ && !failure_;) {
        ERR_clear_error();
        result = SSL_read_ex(ssl_.get(), text.data(), text.size(), &size);
        plain.append(text.data(), result == 1 ? size : 0);
        note_result(result);
    }
    // OpenSSL answers each attempt with a warning and goes on, and the warnings would pile up unsent.
    if (!failure_ && SSL_version(ssl_.get()) == TLS1_2_VERSION &&
        BIO_ctrl_pending(SSL_get_wbio(ssl_.get())) > output_before) {
        failure_ = "the other end tried to renegotiate TLS";
    }
}

void Channel::send(std::string_view plain) {
    if (plain.empty() || failure_) {
        return;
    }
    if (!is_established_) {
        unsent_ += plain;
        return;
    }
    std::size_t size = 0;
    ERR_clear_error();
    note_result(SSL_write_ex(ssl_.get(), plain.data(), plain.size(), &size));
}

void Channel::close() {
    if (is_established_ && !failure_) {
        SSL_shutdown(ssl_.get());
        ERR_clear_error();
    }
}

void Channel::take_output(std::string& wire) {
    BIO* const output = SSL_get_wbio(ssl_.get());
    const std::size_t start = wire.size();
    std::size_t size = BIO_ctrl_pending(output);
    if (size > 0) {
        wire.resize(start + size);
        BIO_read_ex(output, &wire[start], size, &size);
    }
}

void Channel::shake_hands() {
    ERR_clear_error();
    const int result = SSL_do_handshake(ssl_.get());
    note_result(result);
    if (result == 1) {
        is_established_ = true;
        send(std::exchange(unsent_, {}));
    }
}

void Channel::note_result(int result) {
    const int error = SSL_get_error(ssl_.get(), result);
    if (error == SSL_ERROR_ZERO_RETURN) {
        is_closed_ = true;
    } else if (error != SSL_ERROR_NONE && error != SSL_ERROR_WANT_READ) {
        failure_ = describe_failure();
        ERR_clear_error();
    }
}

std::string Channel::describe_failure() const {
    const std::string_view peer = host_.empty() ? "client" : "server";
    if (is_established_) {
        return fmt::format("the TLS connection broke: {}", first_reason());
    }
    if (const long result = SSL_get_verify_result(ssl_.get()); result != X509_V_OK) {
        return fmt::format("the {}'s certificate {}", peer, failed_check(result, host_));
    }
    if (first_byte_ && first_byte_ != SSL3_RT_HANDSHAKE && first_byte_ != SSL3_RT_ALERT) {
        return fmt::format("the {} does not speak TLS", peer);
    }
    const int reason = ERR_GET_REASON(ERR_peek_error());
    if (reason == SSL_R_UNSUPPORTED_PROTOCOL || reason == SSL_R_TLSV1_ALERT_PROTOCOL_VERSION) {
        return fmt::format("the {} does not speak TLS 1.2 or later", peer);
    }
    return fmt::format("the TLS handshake failed: {}", first_reason());
}

}  // namespace ghostnote::tls
