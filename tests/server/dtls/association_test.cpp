#include "server/dtls/association.hpp"

#include <gmock/gmock.h>
#include <openssl/ssl.h>

#include "proto/srtp/session.hpp"
#include "tests/support/hex.hpp"

namespace ghostnote::testing {
namespace {

/// OpenSSL as a WebRTC player's end of DTLS.
class DtlsPlayer {
public:
    explicit DtlsPlayer(const char* profiles) {
        SSL_CTX_use_certificate(context_.get(), SSL_CTX_get0_certificate(identity.context.get()));
        SSL_CTX_use_PrivateKey(context_.get(), SSL_CTX_get0_privatekey(identity.context.get()));
        SSL_CTX_set_tlsext_use_srtp(context_.get(), profiles);
        SSL_CTX_set_options(context_.get(), SSL_OP_NO_QUERY_MTU);
        ssl_.reset(SSL_new(context_.get()));
        SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
        SSL_set_mtu(ssl_.get(), 1200);
        SSL_set_connect_state(ssl_.get());
    }

    /// Takes the server's datagram, and gives its own.
    Bytes answer(const Bytes& datagram) {
        BIO_write(SSL_get_rbio(ssl_.get()), datagram.data(), static_cast<int>(datagram.size()));
        char unwanted = 0;
        SSL_read(ssl_.get(), &unwanted, 1);
        Bytes flight(BIO_ctrl_pending(SSL_get_wbio(ssl_.get())));
        BIO_read(SSL_get_wbio(ssl_.get()), flight.data(), static_cast<int>(flight.size()));
        return flight;
    }

    void shake_hands(dtls::Association& server) {
        for (int flight = 0; flight < 3; ++flight) {
            const Bytes datagram = server.take_output();
            EXPECT_LE(datagram.size(), 1200);
            server.receive(answer(datagram));
        }
    }

    [[nodiscard]] Bytes key_material(std::size_t size) const {
        constexpr std::string_view label = "EXTRACTOR-dtls_srtp";
        Bytes material(size);
        SSL_export_keying_material(ssl_.get(), material.data(), size, label.data(), label.size(), nullptr, 0, 0);
        return material;
    }

    [[nodiscard]] bool was_told_goodbye() const { return (SSL_get_shutdown(ssl_.get()) & SSL_RECEIVED_SHUTDOWN) != 0; }

    const dtls::Identity identity = dtls::make_identity();

private:
    tls::Context context_{SSL_CTX_new(DTLS_client_method()), SSL_CTX_free};
    std::unique_ptr<SSL, decltype(&SSL_free)> ssl_{nullptr, SSL_free};
};

TEST(Dtls, AgreesOnEitherSuiteAndItsKeys) {
    for (const auto& [profiles, suite] :
         {std::pair("SRTP_AES128_CM_SHA1_80:SRTP_AEAD_AES_128_GCM", srtp::Suite::aes_gcm),
          std::pair("SRTP_AES128_CM_SHA1_80", srtp::Suite::aes_cm_hmac_sha1)}) {
        DtlsPlayer player(profiles);
        dtls::Association server(dtls::make_identity(), player.identity.fingerprint);
        player.shake_hands(server);
        const auto keys = server.take_keys();
        ASSERT_TRUE(keys);
        EXPECT_EQ(keys->suite, suite);
        const std::size_t salt = srtp::salt_bytes(suite);
        const std::string material(text_of(player.key_material(2 * (16 + salt))));
        EXPECT_EQ(text_of(keys->client), material.substr(0, 16) + material.substr(32, salt));
        EXPECT_EQ(text_of(keys->server), material.substr(16, 16) + material.substr(32 + salt));
        EXPECT_FALSE(server.take_keys());
    }
}

TEST(Dtls, GivesNoKeysForAnotherCertificateOrWithoutACommonSuite) {
    for (const bool is_impostor : {true, false}) {
        DtlsPlayer player(is_impostor ? "SRTP_AEAD_AES_128_GCM" : "SRTP_AES128_CM_SHA1_32");
        const dtls::Identity identity = dtls::make_identity();
        dtls::Association server(identity, is_impostor ? identity.fingerprint : player.identity.fingerprint);
        player.shake_hands(server);
        EXPECT_FALSE(server.take_keys());
        EXPECT_TRUE(server.has_ended());
    }
}

TEST(Dtls, OutlivesStrayDatagramsAndSaysGoodbye) {
    DtlsPlayer player("SRTP_AEAD_AES_128_GCM");
    dtls::Association server(dtls::make_identity(), player.identity.fingerprint);
    player.shake_hands(server);
    server.receive(from_hex("15 fefd 0000 000000000009 0002 0228"));  // A fatal alert, in the clear.
    server.receive(from_hex("17 fefd 0001"));
    EXPECT_FALSE(server.has_ended());
    server.close();
    player.answer(server.take_output());
    EXPECT_TRUE(player.was_told_goodbye());
    EXPECT_TRUE(server.has_ended());
}

/// The key is that of RFC 3711, appendix B.3, and the packet is libsrtp2's own known answer for it.
TEST(Dtls, TheOlderSuiteProtectsAsOthersDo) {
    const Bytes key = from_hex("e1f97a0d3e018be0d64fa32c06de4139 0ec675ad498afeebb6960b3aabe6");
    const Bytes plain = from_hex("800f1234 decafbad cafebabe abababab abababab abababab abababab");
    srtp::Session session(key, key, srtp::Suite::aes_cm_hmac_sha1);
    Bytes packet = plain;
    ASSERT_TRUE(session.protect(packet));
    EXPECT_EQ(packet,
              from_hex("800f1234 decafbad cafebabe 4e55dc4c e79978d8 8ca4d215 949d2402 b78d6acc 99ea179b 8dbb"));
    EXPECT_THAT(session.unprotect(packet).value(), ::testing::ElementsAreArray(plain));
}

}  // namespace
}  // namespace ghostnote::testing
