#include "common/tls/channel.hpp"

#include <gmock/gmock.h>
#include <openssl/ssl.h>

#include "common/base/error.hpp"
#include "tests/support/tls/certificates.hpp"

namespace ghostnote::tls {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;
using testing::Identity;
using testing::make_identity;
using ::testing::Not;
using ::testing::ThrowsMessage;

/// Both ends of a connection.
struct Ends {
    Ends(const Context& servers, const Context& clients, std::string_view host = "localhost")
        : server(servers), client(clients, host) {}

    /// Carries all output across, `piece` bytes at a time.
    void exchange(std::size_t piece = 1 << 20) {
        const auto carry = [&](Channel& from, Channel& to, std::string& plain) {
            const std::size_t start = wire.size();
            from.take_output(wire);
            for (std::size_t at = start; at < wire.size(); at += piece) {
                to.receive(std::string_view(wire).substr(at, piece), plain);
            }
            return wire.size() > start;
        };
        while (carry(client, server, at_server) || carry(server, client, at_client)) {
        }
    }

    Channel server;
    Channel client;
    std::string wire;
    std::string at_server;
    std::string at_client;
};

/// Why a client refuses a server, or nothing if it does not. Its text must arrive in just that case.
std::string refusal(const Identity& shown, const Identity& trusted, std::string_view host = "localhost") {
    Ends ends(context_with(shown), client_context(trusted.certificate), host);
    ends.client.send("secret");
    ends.exchange();
    EXPECT_EQ(ends.at_server, ends.client.failure() ? "" : "secret");
    return ends.client.failure().value_or("");
}

TEST(TlsChannel, AnAttemptToRenegotiateEndsTheConnection) {
    Channel server(context_with(make_identity()));
    const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
    SSL_CTX_set_max_proto_version(context.get(), TLS1_2_VERSION);
    const std::unique_ptr<SSL, decltype(&SSL_free)> client(SSL_new(context.get()), SSL_free);
    SSL_set_bio(client.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_connect_state(client.get());
    const auto take_turns = [&] {
        SSL_do_handshake(client.get());
        std::string wire(BIO_ctrl_pending(SSL_get_wbio(client.get())), 0);
        BIO_read(SSL_get_wbio(client.get()), wire.data(), static_cast<int>(wire.size()));
        std::string answer;
        server.receive(wire, answer);
        server.take_output(answer);
        BIO_write(SSL_get_rbio(client.get()), answer.data(), static_cast<int>(answer.size()));
    };
    for (int turn = 0; turn < 3; ++turn) {
        take_turns();
    }
    ASSERT_TRUE(server.is_established() && !server.failure());
    ASSERT_EQ(SSL_renegotiate(client.get()), 1);
    take_turns();
    EXPECT_THAT(server.failure().value_or(""), HasSubstr("renegotiate"));
}

TEST(TlsChannel, CarriesTextBothWaysHoweverTheWireIsCut) {
    const Identity identity = make_identity();
    const std::string answer(100'000, 'x');
    for (const std::size_t piece : {1, 7, 1 << 20}) {
        Ends ends(context_with(identity), client_context(identity.certificate));
        ends.client.send("a secret");
        ends.server.send(answer);
        ends.exchange(piece);
        EXPECT_EQ(ends.at_server, "a secret");
        EXPECT_EQ(ends.at_client, answer);
        EXPECT_EQ(ends.wire.find("secret"), std::string::npos);
        ends.server.close();
        ends.exchange(piece);
        EXPECT_TRUE(ends.client.is_closed());
        EXPECT_EQ(ends.client.failure(), std::nullopt);
    }
}

TEST(TlsChannel, SaysWhichCheckOfTheCertificateFailed) {
    const Identity authority = testing::make_authority();
    const Identity good = make_identity({.issuer = &authority});
    EXPECT_EQ(refusal(good, authority), "");
    EXPECT_EQ(refusal(good, good), "");
    EXPECT_THAT(refusal(good, testing::make_authority("Another")), HasSubstr("its issuer is unknown"));
    EXPECT_THAT(refusal(good, testing::make_authority()), HasSubstr("is not trusted"));
    EXPECT_THAT(refusal(make_identity(), authority), HasSubstr("self-signed"));
    EXPECT_THAT(refusal(make_identity({.issuer = &authority, .valid_from = -48h, .valid_until = -24h}), authority),
                HasSubstr("has expired"));
    EXPECT_THAT(refusal(make_identity({.issuer = &authority, .valid_from = 24h}), authority),
                HasSubstr("is not valid yet"));
    EXPECT_THAT(refusal(make_identity({.hosts = {"a.test"}, .issuer = &good}), good, "a.test"),
                HasSubstr("is not trusted"));
}

TEST(TlsChannel, ChecksTheHostsNameOrAddress) {
    const Identity identity = make_identity({.hosts = {"*.music.test", "127.0.0.1", "fe80::1"}});
    for (const char* host : {"a.music.test", "A.Music.test.", "127.0.0.1", "fe80::1%lo"}) {
        EXPECT_EQ(refusal(identity, identity, host), "") << host;
    }
    for (const char* host : {"music.test", "a.b.music.test", "localhost"}) {
        EXPECT_THAT(refusal(identity, identity, host), HasSubstr(std::string("does not match the host name ") + host));
    }
    for (const std::string& host : {std::string("%"), std::string("."), std::string(300, 'a')}) {
        EXPECT_THAT(refusal(identity, identity, host), HasSubstr("does not match the host name"));
    }
    EXPECT_THAT(refusal(identity, identity, "127.0.0.2"), HasSubstr("does not match the host's IP address 127.0.0.2"));
}

TEST(TlsChannel, IndicatesANameButNotAnAddress) {
    const Context context = client_context(make_identity().certificate);
    const auto hello = [&context](std::string_view host) {
        std::string wire;
        Channel(context, host).take_output(wire);
        return wire;
    };
    EXPECT_THAT(hello("music.test"), HasSubstr("music.test"));
    EXPECT_THAT(hello("127.0.0.1"), Not(HasSubstr("127.0.0.1")));
}

TEST(TlsChannel, SpeaksVersion12ButNothingOlder) {
    const Identity identity = make_identity();
    const auto failure_with = [&identity](int version) {
        const Context server = context_with(identity);
        SSL_CTX_set_security_level(server.get(), 0);
        SSL_CTX_set_min_proto_version(server.get(), version);
        SSL_CTX_set_max_proto_version(server.get(), version);
        Ends ends(server, client_context(identity.certificate));
        ends.exchange();
        EXPECT_NE(ends.client.is_established(), ends.client.failure().has_value());
        return ends.client.failure();
    };
    EXPECT_EQ(failure_with(TLS1_2_VERSION), std::nullopt);
    EXPECT_EQ(failure_with(TLS1_1_VERSION), "the server does not speak TLS 1.2 or later");
}

TEST(TlsChannel, SaysWhenTheOtherEndSpeaksPlainText) {
    const Identity identity = make_identity();
    Ends ends(context_with(identity), client_context(identity.certificate));
    ends.client.receive("RTSP/1.0 400 Bad Request\r\n\r\n", ends.at_client);
    ends.server.receive("OPTIONS * RTSP/1.0\r\n\r\n", ends.at_server);
    EXPECT_EQ(ends.client.failure(), "the server does not speak TLS");
    EXPECT_EQ(ends.server.failure(), "the client does not speak TLS");
    EXPECT_EQ(ends.at_client + ends.at_server, "");
}

TEST(TlsChannel, BreaksAtAChangedByte) {
    const Identity identity = make_identity();
    Ends ends(context_with(identity), client_context(identity.certificate));
    ends.exchange();
    ends.server.send("music");
    std::string wire;
    ends.server.take_output(wire);
    wire.back() ^= 1;
    ends.client.receive(wire, ends.at_client);
    EXPECT_EQ(ends.at_client, "");
    EXPECT_THAT(ends.client.failure().value_or(""), HasSubstr("the TLS connection broke"));
}

TEST(TlsContext, TrustsEachCertificateOfItsTextAndRefusesABadText) {
    const Identity identity = make_identity();
    const std::string other = testing::make_authority().certificate;
    EXPECT_EQ(refusal(identity, {other + identity.key + identity.certificate}), "");
    for (const std::string& text : {std::string(), std::string("hello"), identity.key}) {
        EXPECT_THAT([&] { client_context(text); }, ThrowsMessage<Error>(HasSubstr("no certificate")));
    }
    EXPECT_THAT([&] { client_context(other + other.substr(0, 200)); },
                ThrowsMessage<Error>(HasSubstr("certificate 2 in it is damaged")));
}

}  // namespace
}  // namespace ghostnote::tls
