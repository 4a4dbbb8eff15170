// rtsps:// through the low level of the C API, against a real server session in virtual time.
#include <set>

#include <gmock/gmock.h>

#include "proto/header/header.hpp"
#include "tests/client/api/capture/findings.hpp"
#include "tests/client/encryption/encrypted_app.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/paths.hpp"

namespace ghostnote::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

constexpr std::uint32_t exact = GHOSTNOTE_EXACT;
constexpr std::uint32_t in_real_time = GHOSTNOTE_EXACT | GHOSTNOTE_NO_RESERVE;

/// Six seconds in stereo, called "Étude".
const Capture& song() {
    static const Capture capture = read_capture(stored_file("stream-1.capture"));
    return capture;
}

const std::vector<float>& songs_sound() {
    static const std::vector<float> sound = stock_decode(song());
    return sound;
}

/// The song's packets over and over, as a plain track.
Capture long_song(int seconds) {
    TrackFacts facts;
    read_facts(song().parts.at(facts_part), facts);
    facts.samples = SampleIndex{seconds} * sample_rate;
    facts.plain = true;
    Capture capture{.sdp = song().sdp, .parts = {write_facts(facts)}};
    for (FrameIndex frame = 0; frame < facts.frames(); ++frame) {
        capture.packets.push_back(song().packets[frame % 300]);
    }
    return capture;
}

void lose_both_ways(VirtualApp& app, std::string_view model) {
    app.network().round_trip = 30ms;
    app.network().loss = {parse_loss_model(model), 1};
    app.network().uplink_loss = {parse_loss_model(model), 2};
}

/// A seed whose first stream has about this many packets before its sequence numbers wrap.
std::uint64_t seed_before_wrap(int packets) {
    std::uint64_t seed = 1;
    while (rtp::random_origin(seed).sequence.value != 65536 - packets) {
        ++seed;
    }
    return seed;
}

void replace_in(std::string& text, std::string_view old, std::string_view with) {
    if (const std::size_t at = text.find(old); at != std::string::npos) {
        text.replace(at, old.size(), with);
    }
}

TEST(Encryption, TheWireHoldsNoTokenTitleOrAudioByUdpOrTcp) {
    const auto secrets_on_wire = [](const char* url, std::uint32_t flags) {
        EncryptedApp app(song(), flags, url);
        lose_both_ways(app, "random:10");
        app.run();
        EXPECT_TRUE(app.sound == songs_sound());
        EXPECT_THAT(app.notices, IsEmpty());
        const auto holds = [&app](std::string_view text) { return app.wire.find(text) != std::string::npos; };
        return std::tuple(holds("sesame"), holds("Étude"), std::ranges::any_of(song().packets, [&](ByteView packet) {
                              return packet.size() >= 24 && holds(text_of(packet.subspan(8, 16)));
                          }));
    };
    for (const std::uint32_t flags : {exact, exact | GHOSTNOTE_TCP}) {
        EXPECT_EQ(secrets_on_wire(EncryptedApp::plain_url, flags), std::tuple(true, true, true));
        EXPECT_EQ(secrets_on_wire(EncryptedApp::secure_url, flags), std::tuple(false, false, false));
    }
}

TEST(Encryption, TheSoundEqualsAPlainSessionsUnderTheSameLosses) {
    for (const std::uint32_t flags : {exact | GHOSTNOTE_NO_RECOVERY, in_real_time, exact}) {
        EncryptedApp plain(song(), flags, EncryptedApp::plain_url);
        EncryptedApp secure(song(), flags);
        for (EncryptedApp* app : {&plain, &secure}) {
            lose_both_ways(*app, "burst:20:3");
            app->run();
        }
        EXPECT_TRUE(secure.sound == plain.sound) << flags;
        EXPECT_EQ(secure.sound.size(), songs_sound().size());
        EXPECT_EQ(secure.stats().concealed, plain.stats().concealed);
        EXPECT_LT(secure.stats().received, 280);
        EXPECT_EQ(secure.stats().ignored, 0);
    }
}

TEST(Encryption, AFifthLostEachWayLeavesTheFramesExactAcrossTheWrap) {
    const Capture capture = long_song(60);
    for (const std::uint32_t flags : {in_real_time, exact}) {
        EncryptedApp app(capture, flags);
        app.network().origin_seed = seed_before_wrap(700);
        lose_both_ways(app, "random:20");
        app.run();
        const ghostnote_stats stats = app.stats();
        EXPECT_EQ(stats.packets, std::ssize(capture.packets));
        EXPECT_GT(stats.retransmitted, stats.packets / 10);
        EXPECT_GE(1000 * (stats.received + stats.retransmitted), 995 * stats.packets);
        EXPECT_EQ(stats.ignored, 0);
        EXPECT_EQ(app.connections(), 1U);
        RecordProperty(flags == exact ? "exact_with_reserve" : "exact", stats.received + stats.retransmitted);
    }
}

TEST(Encryption, SurvivesLosingAllThatCameBeforeTheWrap) {
    EncryptedApp app(song(), in_real_time);
    app.network().origin_seed = seed_before_wrap(2);
    int lost = 0;
    app.deliver = [&](const Bytes& bytes) {
        const auto packet = rtcp::is_rtcp(bytes) ? std::nullopt : rtp::parse(bytes);
        const bool is_early = packet && packet->sequence.value >= 65534 && lost < 2;
        is_early ? void(++lost) : app.push_datagram(bytes);
    };
    app.run();
    EXPECT_EQ(lost, 2);
    EXPECT_TRUE(app.sound == songs_sound());
    EXPECT_EQ(app.stats().ignored, 0);
    EXPECT_THAT(app.notices, IsEmpty());
}

TEST(Encryption, EachChangedReplayedOrPlainDatagramIsCountedAndChangesNothing) {
    EncryptedApp app(song(), in_real_time);
    Random random(1);
    std::int64_t bad = 0;
    app.deliver = [&](const Bytes& bytes) {
        Bytes changed = bytes;
        changed[random.below(bytes.size())] ^= 1U << random.below(8);
        Bytes plain(bytes.begin(), bytes.begin() + rtp::fixed_header_bytes);
        ByteWriter(plain).append(song().packets[100]);
        for (const ByteView forged :
             {ByteView(changed), ByteView(plain), ByteView(bytes).first(random.below(bytes.size()))}) {
            app.push_datagram(forged);
        }
        app.push_datagram(bytes);
        app.push_datagram(bytes);
        app.push_datagram(Bytes(65'000, 0x80));
        bad += 5;
    };
    app.run(4s);
    EXPECT_GT(bad, 900);
    EXPECT_EQ(app.stats().ignored, bad);
    app.run();
    EXPECT_TRUE(app.sound == songs_sound());
    EXPECT_EQ(app.stats().received, app.stats().packets);
}

TEST(Encryption, IgnoresDatagramsThatComeBeforeTheKeysOrBeforePlayIsAnswered) {
    EncryptedApp app(song(), in_real_time);
    app.network().round_trip = 40ms;
    Bytes forged;
    rtp::write({.payload_type = 96, .ssrc = rtp::random_origin(1).ssrc, .payload = song().packets[9]}, forged);
    std::int64_t bad = 0;
    app.listen = [&, record = app.listen] {
        for (int i = 0; i < 200 && app.sound.empty(); ++i, ++bad) {
            app.push_datagram(forged);
        }
        record();
    };
    app.run();
    EXPECT_GT(bad, 2000);
    EXPECT_EQ(app.stats().ignored, bad);
    EXPECT_TRUE(app.sound == songs_sound());
}

TEST(Encryption, IgnoresDatagramsUnderAnEarlierConnectionsKeys) {
    constexpr int repeats = 30;
    EncryptedApp quiet(song(), in_real_time);
    EncryptedApp pestered(song(), in_real_time);
    std::vector<Bytes> held_back;
    for (EncryptedApp* app : {&quiet, &pestered}) {
        app->network().round_trip = 40ms;
        app->run(2s);
        held_back.clear();
        const auto deliver = std::exchange(app->deliver, [&](const Bytes& bytes) { held_back.push_back(bytes); });
        app->run(100ms);
        app->deliver = deliver;
        ghostnote_network_changed(app->player);
        for (int turn = 0; turn < repeats; ++turn) {
            app->run(20ms);
            for (const Bytes& bytes : std::span(held_back).first(app == &pestered ? held_back.size() : 0)) {
                app->push_datagram(bytes);
            }
        }
        app->run();
    }
    EXPECT_THAT(held_back, Not(IsEmpty()));
    EXPECT_EQ(pestered.connections(), 2U);
    EXPECT_EQ(pestered.stats().ignored, repeats * std::ssize(held_back));
    EXPECT_EQ(pestered.sound.size(), songs_sound().size());
    EXPECT_TRUE(pestered.sound == quiet.sound);
}

TEST(Encryption, SeeksPausesAndReconnectsAsAPlainSessionDoes) {
    const Capture capture = long_song(30);
    for (const std::uint32_t flags : {in_real_time, exact}) {
        EncryptedApp plain(capture, flags, EncryptedApp::plain_url, 3000);
        EncryptedApp secure(capture, flags, EncryptedApp::secure_url, 3000);
        for (EncryptedApp* app : {&plain, &secure}) {
            for (int seek = 0; seek < 24; ++seek) {
                app->run(600ms);
                ghostnote_seek(app->player, seek % 2 == 0 ? 20'000 : 1000 + 100 * seek);
            }
            ghostnote_pause(app->player);
            app->run(100s);
            ghostnote_resume(app->player);
            app->run(1s);
            app->set_up(false);
            app->run(1s);
            app->set_up(true);
            app->run();
            EXPECT_EQ(app->stats().state, GHOSTNOTE_ENDED);
        }
        EXPECT_TRUE(secure.sound == plain.sound) << flags;
        EXPECT_EQ(secure.stats().concealed, 0);
        EXPECT_EQ(secure.stats().ignored, plain.stats().ignored);
        EXPECT_THAT(secure.notices, Not(::testing::Contains(HasSubstr("no UDP"))));
    }
}

TEST(Encryption, EachProbeHasItsOwnNumberAndMovesThePortBehindANat) {
    EncryptedApp app(song(), in_real_time);
    app.network().nat_shift = 100;
    app.run(2s);
    app.network().nat_shift = 200;
    app.run();
    EXPECT_TRUE(app.sound == songs_sound());
    EXPECT_EQ(app.connections(), 1U);
    std::set<std::uint16_t> numbers;
    for (const Bytes& bytes : app.sent) {
        if (const auto probe = rtcp::is_rtcp(bytes) ? std::nullopt : rtp::parse(bytes)) {
            EXPECT_TRUE(numbers.insert(probe->sequence.value).second);
            EXPECT_EQ(probe->payload.size(), srtp::rtp_overhead_bytes);
        }
    }
    EXPECT_GT(numbers.size(), 10U);
}

TEST(Encryption, FallsBackToTheConnectionInsideTls) {
    EncryptedApp app(song(), exact);
    app.network().firewall = true;
    app.run();
    EXPECT_THAT(app.notices, ElementsAre(HasSubstr("no UDP")));
    EXPECT_TRUE(app.sound == songs_sound());
    EXPECT_THAT(app.requests, AllOf(HasSubstr("RTP/SAVP;"), HasSubstr("RTP/AVP/TCP;")));
    EXPECT_EQ(app.wire.find("RTSP/1.0"), std::string::npos);
}

TEST(Encryption, PlaysAQueueOfMixedUrls) {
    EncryptedApp app(song(), exact);
    std::vector<float> wanted = songs_sound();
    for (const char* url : {EncryptedApp::secure_url, "rtsp://server/song", EncryptedApp::secure_url}) {
        ASSERT_EQ(ghostnote_queue(app.player, url), GHOSTNOTE_OK);
        wanted.insert(wanted.end(), songs_sound().begin(), songs_sound().end());
    }
    lose_both_ways(app, "random:10");
    app.run();
    EXPECT_TRUE(app.sound == wanted);
    EXPECT_THAT(app.notices, IsEmpty());
    EXPECT_EQ(app.wire.find("sesame"), std::string::npos);
}

TEST(Encryption, FillsAReserveOfTenMinutesUnderLossAndPlaysFromIt) {
    const Capture capture = long_song(700);
    EncryptedApp app(capture, exact, EncryptedApp::secure_url, 600'000);
    app.network().origin_seed = seed_before_wrap(700);
    lose_both_ways(app, "random:5");
    std::int64_t most_ms = 0;
    app.listen = [&, record = app.listen] {
        record();
        app.sound.clear();
        most_ms = std::max(most_ms, app.stats().reserve_ms);
    };
    app.run(15min);
    const ghostnote_stats stats = app.stats();
    EXPECT_GT(most_ms, 550'000);
    EXPECT_EQ(stats.received + stats.retransmitted, std::ssize(capture.packets));
    EXPECT_EQ(stats.ignored, 0);
    EXPECT_EQ(app.connections(), 1U);
}

TEST(Encryption, ADatagramAllocatesNothingOnceItsSourceIsKnown) {
    EncryptedApp app(song(), in_real_time);
    lose_both_ways(app, "random:10");
    app.run(2s);
    std::size_t allocations = 0;
    app.deliver = [&](const Bytes& bytes) {
        const AllocationCounter counter;
        ghostnote_push_datagram(app.player, bytes.data(), bytes.size(), app.now_us);
        ghostnote_push_datagram(app.player, bytes.data(), bytes.size(), app.now_us);
        allocations += counter.count();
    };
    app.run(3s);
    EXPECT_GT(app.stats().ignored, 100);
    EXPECT_EQ(allocations, 0U);
}

TEST(Encryption, AnAppMayBringItsOwnTlsAndStillGetsSrtp) {
    EncryptedApp app(song(), exact | GHOSTNOTE_OWN_TLS);
    ghostnote_queue(app.player, EncryptedApp::plain_url);
    lose_both_ways(app, "random:10");
    app.run();
    EXPECT_EQ(app.sound.size(), 2 * songs_sound().size());
    EXPECT_EQ(app.stats().concealed, 0);
    EXPECT_EQ(app.connections(), 2U);
    EXPECT_EQ(app.own_handshakes, 1);
    EXPECT_THAT(app.wire, AllOf(HasSubstr("DESCRIBE rtsps://"), HasSubstr("RTP/SAVP;")));
}

TEST(Encryption, RefusesASetupThatLacksSrtpOrItsKeys) {
    for (const auto& edit : {std::pair("RTP/SAVP", "RTP/AVP"), std::pair("X-Ghostnote-Keys", "X-Other"),
                             std::pair("AEAD_AES_128_GCM", "NULL"), std::pair("server=", "server=AAAA")}) {
        EncryptedApp app(song(), exact);
        app.edit_text = [&edit](std::string& text) { replace_in(text, edit.first, edit.second); };
        app.run();
        EXPECT_THAT(app.error(), HasSubstr("lacks SRTP or its keys")) << edit.first;
        EXPECT_THAT(app.requests, Not(HasSubstr("PLAY")));
        EXPECT_THAT(app.sent, IsEmpty());
    }
}

TEST(Encryption, APlainContentBaseLeadsNowhereElse) {
    EncryptedApp app(song(), exact);
    app.edit_text = [](std::string& text) {
        replace_in(text, "Content-Base: rtsps://server:322", "Content-Base: rtsp://other:554");
    };
    app.run(1s);
    ghostnote_network_changed(app.player);
    app.run();
    EXPECT_THAT(app.requests, HasSubstr("SETUP rtsp://other:554"));
    EXPECT_TRUE(app.sound == songs_sound());
    EXPECT_EQ(app.wire.find("RTSP/1.0"), std::string::npos);
}

TEST(Encryption, AFailedCheckIsFinalAtTheStartAndNothingIsSent) {
    EncryptedApp app(song(), exact, "rtsps://impostor/song?token=sesame");
    app.run();
    EXPECT_THAT(app.error(), HasSubstr("the server's certificate does not match the host name impostor"));
    EXPECT_EQ(app.connections(), 1U);
    EXPECT_EQ(app.requests, "");
}

/// A captive portal fails the check too, and may be gone in a moment.
TEST(Encryption, AFailedCheckOnReconnectingIsAnOutageWithItsLimit) {
    for (const bool comes_back : {true, false}) {
        EncryptedApp app(song(), in_real_time);
        app.run(2s);
        const tls::Context good = std::exchange(app.context, context_with(make_identity({.hosts = {"portal"}})));
        ghostnote_network_changed(app.player);
        app.requests.clear();
        app.run(5s);
        EXPECT_EQ(app.requests, "");
        app.context = comes_back ? good : app.context;
        app.run(30s);
        EXPECT_EQ(app.stats().state, comes_back ? GHOSTNOTE_ENDED : GHOSTNOTE_FAILED);
        EXPECT_THAT(app.error(), HasSubstr(comes_back ? "" : "certificate is not trusted"));
    }
}

TEST(Encryption, ABrokenRecordCostsOnlyAReconnection) {
    EncryptedApp app(song(), in_real_time);
    app.run(2s);
    app.push_bytes("RTSP/1.0 200 OK\r\n\r\n");
    app.run();
    EXPECT_EQ(app.connections(), 2U);
    EXPECT_TRUE(app.sound == songs_sound());
}

TEST(Encryption, SaysWhenTheServerDoesNotSpeakTls) {
    const auto error_if = [](const std::function<void(EncryptedApp&)>& answer) {
        EncryptedApp app(song(), exact);
        app.on_task = [&](const NetworkTask& task) {
            EXPECT_EQ(text_of(task.bytes).find("sesame"), std::string::npos);
            task.kind == NetworkTask::Kind::write ? answer(app) : app.carry(task);
        };
        app.run(1min);
        return app.error();
    };
    EXPECT_THAT(error_if([](EncryptedApp& app) { app.push_bytes("RTSP/1.0 400 Bad Request\r\n\r\n"); }),
                HasSubstr("the server does not speak TLS"));
    EXPECT_THAT(error_if([](EncryptedApp& app) { app.set_up(false); }), HasSubstr("does not speak TLS"));
    EXPECT_THAT(error_if([](EncryptedApp&) {}), AllOf(HasSubstr("in 5 s"), HasSubstr("does not speak TLS")));
}

TEST(Encryption, BadOptionsGetACode) {
    const auto result_of = [](ghostnote_options options) {
        options.size = sizeof options;
        ghostnote_player* player = nullptr;
        const ghostnote_result result = ghostnote_create(EncryptedApp::secure_url, &options, 0, &player);
        ghostnote_close(player);
        return result;
    };
    const char* const pem = server_identity().certificate.c_str();
    EXPECT_EQ(result_of({}), GHOSTNOTE_OK);
    EXPECT_EQ(result_of({.ca_pem = ""}), GHOSTNOTE_ERROR_CA);
    for (const char* path : {"", "/", "/dev/null", "/dev/zero"}) {
        EXPECT_EQ(result_of({.ca_file = path}), GHOSTNOTE_ERROR_CA) << path;
    }
    EXPECT_EQ(result_of({.ca_file = "a.pem", .ca_pem = pem}), GHOSTNOTE_ERROR_ARGUMENT);
    EXPECT_EQ(result_of({.flags = GHOSTNOTE_OWN_TLS, .ca_pem = pem}), GHOSTNOTE_ERROR_ARGUMENT);
    const ghostnote_options own_tls{.size = sizeof own_tls, .flags = GHOSTNOTE_OWN_TLS};
    ghostnote_player* player = nullptr;
    EXPECT_EQ(ghostnote_open("rtsps://127.0.0.1:1/song", &own_tls, &player), GHOSTNOTE_ERROR_ARGUMENT);
}

}  // namespace
}  // namespace ghostnote::testing
