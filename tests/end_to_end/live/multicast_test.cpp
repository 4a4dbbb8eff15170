// The server sends to a group, in network namespaces of the test's own.
#include "tests/end_to_end/live/fixture.hpp"
#include "tests/support/two_hosts.hpp"

namespace ghostnote::testing::multicast_server {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

const std::string ip4_group = "239.255.0.1";
const std::string ip6_group = "ff15::1:1";

class GroupServer : public LiveProgram {
protected:
    void SetUp() override {
        LiveProgram::SetUp();
        if (!TwoHosts::are_possible()) {
            GTEST_SKIP() << TwoHosts::impossible;
        }
        hosts.emplace();
    }

    [[nodiscard]] Words serving(const std::string& group, bool is_live, const Words& flags = {}) const {
        const Words program =
            is_live ? joined(piped_wav(), {server_program, "--live", "-"}) : Words{server_program, input, "--radio"};
        const std::string host = group.find(':') == std::string::npos ? group : "[" + group + "]";
        return hosts->on_sender(joined(joined(program, {"--multicast", host + ":5004", "--sdp", sdp}), flags));
    }

    /// Kills any server that is running. The SDP file is there by the time that the URL is printed.
    void start(const std::string& group, bool is_live, const Words& flags = {}) {
        server.emplace(serving(group, is_live, flags)).read_line();
    }

    /// The listener's host takes this many datagrams of the group, and says what time to live the last one had.
    [[nodiscard]] int hear_datagrams(const std::string& group, int count) const {
        const std::string script = R"(
import socket, struct, sys
group, count = sys.argv[1], int(sys.argv[2])
family = socket.AF_INET6 if ":" in group else socket.AF_INET
with socket.socket(family, socket.SOCK_DGRAM) as listener:
    listener.settimeout(100)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.bind((group, 5004))
    membership = socket.inet_pton(family, group) + bytes(4)
    if family == socket.AF_INET6:
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, membership)
        listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
    else:
        IP_RECVTTL = 12
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        listener.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
    for _ in range(count):
        ancillary = listener.recvmsg(2048, 64)[1]
    print(struct.unpack("i", ancillary[0][2])[0]))";
        const Outcome outcome = run(hosts->on_listener({"python3", "-c", script, group, std::to_string(count)}));
        return outcome.status == 0 ? std::stoi(outcome.out) : throw Error("nothing was heard: {}", outcome.err);
    }

    void on_sender_ip(const std::string& arguments) const {
        succeed(hosts->on_sender({"sh", "-c", "PATH=$PATH:/usr/sbin:/sbin; ip " + arguments}));
    }

    std::string sdp = path("stream.sdp");
    std::optional<TwoHosts> hosts;
    std::optional<Process> server;
};

struct Broadcasting {
    std::string name;
    std::string group;
    bool is_live = false;
    bool expects_loss = false;
};

void PrintTo(const Broadcasting& way, std::ostream* out) {  // NOLINT(readability-identifier-naming): GoogleTest's.
    *out << way.name;
}

class GroupBroadcast : public GroupServer, public ::testing::WithParamInterface<Broadcasting> {
protected:
    /// Returns when the stream is a second old, so that every listener joins late.
    void go_on_air() {
        const Broadcasting& way = GetParam();
        start(way.group, way.is_live,
              way.expects_loss ? Words{"--expect-loss", "random:15", "--bitrate", "256"} : Words());
        EXPECT_EQ(hear_datagrams(way.group, frames_per_second), 1);
    }
};

/// The radio's descriptions go 2 s ahead of their frames, so a new listener has none for that long.
TEST_P(GroupBroadcast, OurClientJoinsLateRepairsFromTheDatagramsAloneAndSendsNothing) {
    use_music();
    go_on_air();
    expect_in_the_end(hosts->on_listener(recording(sdp, GetParam().expects_loss ? 2 : 6, {"--loss", "random:15"})),
                      GetParam().expects_loss ? was_corrected_from_redundancy : was_rebuilt_from_descriptions);
    EXPECT_GT(level_db(last_seconds(read_clean(out), 1).interleaved), -40);
    EXPECT_EQ(hosts->datagrams_from_listener(), 0);
}

TEST_P(GroupBroadcast, FfmpegAndGStreamerPlayItWithNoWarningOrGlitch) {
    if (!is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    go_on_air();
    Process gstreamer(hosts->on_listener(joined({"gst-launch-1.0", "filesrc", "location=" + sdp, "!", "sdpdemux"},
                                                gstreamer_sink(path("gstreamer.wav")))));
    EXPECT_EQ(succeed(hosts->on_listener({"ffmpeg", "-nostdin", "-v", "warning", "-protocol_whitelist", "file,udp,rtp",
                                          "-i", sdp, "-t", "2", out})),
              "");
    expect_ends_in_two_tones(out);
    const Outcome outcome = gstreamer.finish();
    EXPECT_EQ(outcome.status, 0);
    EXPECT_THAT(outcome.out + outcome.err, Not(HasSubstr("WARNING")));
    expect_ends_in_two_tones(path("gstreamer.wav"));
}

INSTANTIATE_TEST_SUITE_P(, GroupBroadcast,
                         ::testing::Values(Broadcasting{"RadioByIp4", ip4_group, false, false},
                                           Broadcasting{"RadioByIp6WithRedundancy", ip6_group, false, true},
                                           Broadcasting{"LiveByIp6", ip6_group, true, false},
                                           Broadcasting{"LiveByIp4WithRedundancy", ip4_group, true, true}));

TEST_F(GroupServer, TheTimeToLiveIsAsTold) {
    start(ip4_group, true, {"--ttl", "7"});
    EXPECT_EQ(hear_datagrams(ip4_group, 1), 7);
    EXPECT_THAT(contents(sdp), HasSubstr("c=IN IP4 239.255.0.1/7\r\n"));
    start(ip6_group, true, {"--ttl", "9"});
    EXPECT_EQ(hear_datagrams(ip6_group, 1), 9);
}

TEST_F(GroupServer, WithNoRouteItSaysSoAndANamedInterfaceNeedsNone) {
    on_sender_ip("route delete 224.0.0.0/4");
    on_sender_ip("-6 route delete multicast ff00::/8 dev eth0 table local");
    for (const std::string& group : {ip4_group, ip6_group}) {
        expect_failure(run(serving(group, true)), 1, "is there a route for multicast?");
        expect_failure(run(serving(group, true, {"--multicast-interface", "eth9"})), 1,
                       "there is no network interface called eth9");
    }
    EXPECT_FALSE(std::filesystem::exists(sdp));
    start(ip4_group, true, {"--multicast-interface", "eth0"});
    EXPECT_EQ(hear_datagrams(ip4_group, 1), 1);
}

TEST_F(GroupServer, ANamedInterfaceIsTakenInPlaceOfTheRoutedOne) {
    on_sender_ip("link add other0 up type veth peer name other1");
    on_sender_ip("link set other1 up");
    on_sender_ip("route add 239.255.0.0/16 dev other0");
    on_sender_ip("-6 route add multicast ff15::/16 dev other0 table local");
    for (const std::string& group : {ip4_group, ip6_group}) {
        start(group, true, {"--multicast-interface", "eth0"});
        EXPECT_EQ(hear_datagrams(group, 1), 1);
    }
}

TEST_F(GroupServer, ALinkLocalGroupIsSentOnTheNamedInterface) {
    start("ff12::1:1", true, {"--multicast-interface", "eth0"});
    succeed(hosts->on_listener(recording(sdp, 3)));
    expect_ends_in_two_tones(out);
}

TEST_F(GroupServer, ARouteThatGoesAwayIsReportedAndTheStreamGoesOnWhenItIsBack) {
    start(ip4_group, true);
    on_sender_ip("route delete 224.0.0.0/4");
    server->await_message("cannot send to 239.255.0.1");
    on_sender_ip("route add 224.0.0.0/4 dev eth0");
    EXPECT_EQ(hear_datagrams(ip4_group, 1), 1);
}

TEST_F(GroupServer, AListenerFollowsTheServerThroughACrashAndEndsAtItsGoodbye) {
    constexpr std::size_t second_bytes = std::size_t{sample_rate} * max_channels * sizeof(float);
    start(ip4_group, true);
    const std::string description = contents(sdp);
    Process listener(hosts->on_listener({client, sdp, "-o", "-", "--buffer", "1000"}));
    listener.await_output(second_bytes / 2);

    start(ip4_group, true);
    EXPECT_EQ(contents(sdp), description);
    EXPECT_EQ(hear_datagrams(ip4_group, 3 * frames_per_second), 1);
    server->signal(SIGTERM);
    EXPECT_EQ(server->finish().status, 0);
    const Outcome outcome = listener.finish();
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    Audio heard = read_clean(scratch.write("heard.wav", outcome.out));
    EXPECT_GT(heard.samples(), 4U * sample_rate);
    expect_two_tones(last_seconds(std::move(heard), 1), 1);
}

TEST_F(GroupServer, AStreamWithoutDescriptionsIsSentToo) {
    start(ip4_group, false, {"--plain"});
    succeed(hosts->on_listener(recording(sdp, 2)));
    expect_ends_in_two_tones(out);
    EXPECT_EQ(stats()["bytes"]["header"], 0);
}

TEST_F(GroupServer, WrongFlagsAreUsageErrors) {
    const auto refusal = [this](const Words& flags) {
        return run(hosts->on_sender(joined({server_program, input}, flags)));
    };
    expect_failure(refusal({"--multicast", "239.255.0.1:5004"}), 2, "needs --radio or --live");
    expect_failure(refusal({"--radio", "--multicast", "192.0.2.2:5004"}), 2, "is not a multicast group");
    expect_failure(refusal({"--radio", "--multicast", "239.255.0.1:65535"}), 2, "port 65535");
    expect_failure(refusal({"--radio", "--multicast", "239.255.0.1:5004", "--ttl", "256"}), 2, "--ttl");
}

}  // namespace
}  // namespace ghostnote::testing::multicast_server
