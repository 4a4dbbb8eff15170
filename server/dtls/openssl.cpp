#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include <openssl/err.h>
#include <openssl/ssl.h>

#include "common/base/error.hpp"
#include "server/dtls/association.hpp"

namespace ghostnote::dtls {
namespace {

/// Each flight of ours is shorter, and any path that carries WebRTC carries this.
constexpr long max_datagram_bytes = 1200;

/// OpenSSL would wait a second before it first repeats a flight.
constexpr unsigned first_timeout_us = 100'000;
constexpr unsigned longest_timeout_us = 1'000'000;

constexpr long max_certificate_bytes = 16 * 1024;
constexpr long day_seconds = 24 * 3600;

std::optional<webrtc::Fingerprint> fingerprint_of(const X509* certificate) {
    webrtc::Fingerprint fingerprint{};
    const bool made =
        certificate != nullptr && X509_digest(certificate, EVP_sha256(), fingerprint.data(), nullptr) == 1;
    return made ? std::optional(fingerprint) : std::nullopt;
}

/// It begins a day ago, for a peer whose clock is behind.
bool sign_for_itself(X509* certificate, EVP_PKEY* key) {
    X509_NAME* const name = X509_get_subject_name(certificate);
    return X509_set_version(certificate, X509_VERSION_3) == 1 &&
           ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) == 1 &&
           X509_gmtime_adj(X509_getm_notBefore(certificate), -day_seconds) != nullptr &&
           X509_gmtime_adj(X509_getm_notAfter(certificate), 3650 * day_seconds) != nullptr &&
           X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, bytes_of("ghostnote").data(), -1, -1, 0) == 1 &&
           X509_set_issuer_name(certificate, name) == 1 && X509_set_pubkey(certificate, key) == 1 &&
           X509_sign(certificate, key, EVP_sha256()) != 0;
}

/// No authority vouches for a peer's certificate. The fingerprint in its offer does.
int check_fingerprint(X509_STORE_CTX* store, void* /*unused*/) {
    const auto* ssl = static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
    const auto* expected = static_cast<const webrtc::Fingerprint*>(SSL_get_app_data(ssl));
    return fingerprint_of(X509_STORE_CTX_get0_cert(store)) == *expected ? 1 : 0;
}

/// The material is the client's key, the server's key, the client's salt and the server's salt (RFC 5764, section 4.2).
std::optional<SrtpKeys> export_keys(SSL* ssl) {
    constexpr std::string_view label = "EXTRACTOR-dtls_srtp";
    const SRTP_PROTECTION_PROFILE* const profile = SSL_get_selected_srtp_profile(ssl);
    if (profile == nullptr) {
        return std::nullopt;
    }
    SrtpKeys keys{profile->id == SRTP_AEAD_AES_128_GCM ? srtp::Suite::aes_gcm : srtp::Suite::aes_cm_hmac_sha1};
    Bytes material(2 * (srtp::key_bytes + srtp::salt_bytes(keys.suite)));
    if (SSL_export_keying_material(ssl, material.data(), material.size(), label.data(), label.size(), nullptr, 0, 0) !=
        1) {
        return std::nullopt;
    }
    ByteReader reader(material);
    for (const std::size_t size : {srtp::key_bytes, srtp::salt_bytes(keys.suite)}) {
        ByteWriter(keys.client).append(reader.take(size));
        ByteWriter(keys.server).append(reader.take(size));
    }
    return keys;
}

}  // namespace

Identity make_identity() {
    const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                                                                  EVP_PKEY_free);
    const std::unique_ptr<X509, decltype(&X509_free)> certificate(X509_new(), X509_free);
    const tls::Context owner(SSL_CTX_new(DTLS_server_method()), SSL_CTX_free);
    SSL_CTX* const context = owner.get();
    // SSL_CTX_set_tlsext_use_srtp gives 0 for success.
    const bool made = key && certificate && context != nullptr && sign_for_itself(certificate.get(), key.get()) &&
                      SSL_CTX_use_certificate(context, certificate.get()) == 1 &&
                      SSL_CTX_use_PrivateKey(context, key.get()) == 1 &&
                      SSL_CTX_set_min_proto_version(context, DTLS1_2_VERSION) == 1 &&
                      SSL_CTX_set_tlsext_use_srtp(context, "SRTP_AEAD_AES_128_GCM:SRTP_AES128_CM_SHA1_80") == 0;
    const auto fingerprint = made ? fingerprint_of(certificate.get()) : std::nullopt;
    if (!fingerprint) {
        throw Error("cannot make a certificate for DTLS");
    }
    SSL_CTX_set_options(context, SSL_OP_NO_QUERY_MTU | SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_max_cert_list(context, max_certificate_bytes);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    SSL_CTX_set_cert_verify_callback(context, check_fingerprint, nullptr);
    return {owner, *fingerprint};
}

class Association::State {
public:
    State(SSL_CTX* context, const webrtc::Fingerprint& expected) : ssl(SSL_new(context), SSL_free), peer(expected) {}

    const std::unique_ptr<SSL, decltype(&SSL_free)> ssl;
    webrtc::Fingerprint peer;
    std::optional<SrtpKeys> keys;
    bool is_established = false;
    bool has_ended = true;
};

Association::Association(const Identity& identity, const webrtc::Fingerprint& peer)
    : state_(std::make_unique<State>(identity.context.get(), peer)) {
    SSL* const ssl = state_->ssl.get();
    if (ssl == nullptr) {
        return;
    }
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_app_data(ssl, &state_->peer);
    SSL_set_mtu(ssl, max_datagram_bytes);
    DTLS_set_timer_cb(
        ssl, [](SSL*, unsigned last_us) { return std::clamp(2 * last_us, first_timeout_us, longest_timeout_us); });
    SSL_set_accept_state(ssl);
    state_->has_ended = SSL_get_rbio(ssl) == nullptr || SSL_get_wbio(ssl) == nullptr;
}

Association::~Association() = default;

/// Reading goes on after the handshake, since that is how OpenSSL sees an alert, or a sign that its last flight was
/// lost.
void Association::receive(ByteView datagram) {
    if (state_->has_ended) {
        return;
    }
    SSL* const ssl = state_->ssl.get();
    ERR_clear_error();
    BIO_write(SSL_get_rbio(ssl), datagram.data(), static_cast<int>(datagram.size()));
    std::array<char, max_datagram_bytes> unwanted{};
    int result = 0;
    do {
        result = SSL_read(ssl, unwanted.data(), unwanted.size());
    } while (result > 0);
    state_->has_ended = SSL_get_error(ssl, result) != SSL_ERROR_WANT_READ;
    if (!state_->has_ended && SSL_is_init_finished(ssl) == 1 && !std::exchange(state_->is_established, true)) {
        state_->keys = export_keys(ssl);
        state_->has_ended = !state_->keys;
    }
    ERR_clear_error();
}

void Association::retransmit() {
    state_->has_ended = state_->has_ended || DTLSv1_handle_timeout(state_->ssl.get()) < 0;
    ERR_clear_error();
}

void Association::close() {
    if (!std::exchange(state_->has_ended, true) && state_->is_established) {
        SSL_shutdown(state_->ssl.get());
        ERR_clear_error();
    }
}

Bytes Association::take_output() {
    BIO* const output = state_->ssl ? SSL_get_wbio(state_->ssl.get()) : nullptr;
    Bytes datagram(output != nullptr ? BIO_ctrl_pending(output) : 0);
    if (!datagram.empty()) {
        BIO_read(output, datagram.data(), static_cast<int>(datagram.size()));
    }
    return datagram;
}

std::optional<SrtpKeys> Association::take_keys() {
    return std::exchange(state_->keys, std::nullopt);
}

bool Association::has_ended() const {
    return state_->has_ended;
}

}  // namespace ghostnote::dtls
