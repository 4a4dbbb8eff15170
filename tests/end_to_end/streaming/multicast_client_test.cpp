// The client and stock players listen to ffmpeg's multicast, in network namespaces of their own.
#include <fmt/format.h>

#include "proto/sdp/description.hpp"
#include "tests/end_to_end/streaming/programs.hpp"
#include "tests/support/two_hosts.hpp"

namespace ghostnote::multicast_client {
namespace {

using testing::Outcome;
using testing::Process;
using testing::TwoHosts;

constexpr std::uint16_t group_port = 5004;

class GroupListener : public Programs {
protected:
    void SetUp() override {
        if (!testing::is_installed("ffmpeg")) {
            GTEST_SKIP() << "ffmpeg is not installed";
        }
        if (!TwoHosts::are_possible()) {
            GTEST_SKIP() << TwoHosts::impossible;
        }
        write_audio(input, two_tones(1));
        hosts.emplace();
    }

    /// Sends the two tones, or else silence, for a minute.
    [[nodiscard]] TwoHosts::Command sending(const std::string& address, bool is_silent = false) const {
        const std::string host = address.find(':') == std::string::npos ? address : "[" + address + "]";
        return hosts->on_sender({"ffmpeg", "-nostdin", "-v", "error", "-re", "-stream_loop", "60", "-i", input, "-af",
                                 is_silent ? "volume=0" : "anull", "-c:a", "libopus", "-payload_type", "96", "-f",
                                 "rtp", fmt::format("rtp://{}:{}?ttl=1", host, group_port)});
    }

    [[nodiscard]] std::string sdp_file(const std::string& group) const {
        return scratch.write(group + ".sdp",
                             sdp::write({.live = true}, TwoHosts::sender_ip4, sdp::Destination{group, group_port}));
    }

    [[nodiscard]] TwoHosts::Command listening(const std::string& group, const std::string& file) const {
        return hosts->on_listener({client, sdp_file(group), "-o", path(file), "--duration", "1", "--buffer", "500"});
    }

    /// The other group, and the listener's own address, get silence on the same port, and get it first.
    void expect_only_its_group(const std::string& group, const std::string& other_group, std::string_view own_address) {
        Process other_sender(sending(other_group, true));
        Process direct_sender(sending(std::string(own_address), true));
        other_sender.read_line();
        direct_sender.read_line();
        Process other(hosts->on_listener({client, sdp_file(other_group), "-o", "-"}));
        Process early(listening(group, "early.wav"));
        other.await_output(sample_rate);

        const Process sender(sending(group));
        Process second(listening(group, "second.wav"));
        for (Process* listener : {&early, &second}) {
            const Outcome outcome = listener->finish();
            ASSERT_EQ(outcome.status, 0) << outcome.err;
            EXPECT_THAT(outcome.err, ::testing::HasSubstr("lost 0 of"));
        }
        ASSERT_EQ(testing::run(listening(group, "late.wav")).status, 0);
        for (const char* file : {"early.wav", "second.wav", "late.wav"}) {
            expect_two_tones(read_clean(path(file)), 1);
        }
        EXPECT_EQ(hosts->datagrams_from_listener(), 0);
    }

    std::optional<TwoHosts> hosts;
};

TEST_F(GroupListener, ClientsShareAnIp4GroupJoinAtAnyTimeHearNothingElseAndSendNothing) {
    expect_only_its_group("239.255.0.1", "239.255.0.2", TwoHosts::listener_ip4);
}

TEST_F(GroupListener, ClientsShareAnIp6GroupJoinAtAnyTimeHearNothingElseAndSendNothing) {
    expect_only_its_group("ff15::1:1", "ff15::1:2", TwoHosts::listener_ip6);
}

TEST_F(GroupListener, ALinkLocalGroupNeedsNoZone) {
    const Process sender(sending("ff12::1:1"));
    const Outcome outcome = testing::run(listening("ff12::1:1", "out.wav"));
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 1);
}

TEST_F(GroupListener, AGroupWithNoRouteIsNamedAsTheCause) {
    expect_failure(testing::run(hosts->on_listener({"unshare", "--net", client, sdp_file("239.255.0.1"), "-o", out})),
                   1, "cannot join the group 239.255.0.1: no network interface has a route to it");
}

TEST_F(GroupListener, FfmpegAndGStreamerPlayOurSdpFile) {
    if (!testing::is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    for (const std::string group : {"239.255.0.1", "ff15::1:1"}) {
        const Process sender(sending(group));
        const std::string file = sdp_file(group);
        Process gstreamer(hosts->on_listener({"gst-launch-1.0", "filesrc", "location=" + file, "!", "sdpdemux", "!",
                                              "rtpopusdepay", "!", "opusdec", "!", "identity", "eos-after=51", "!",
                                              "wavenc", "!", "filesink", "location=" + path("gstreamer.wav")}));
        const Outcome ffmpeg =
            testing::run(hosts->on_listener({"ffmpeg", "-nostdin", "-y", "-v", "error", "-protocol_whitelist",
                                             "file,udp,rtp", "-i", file, "-t", "1", out}));
        ASSERT_EQ(ffmpeg.status, 0) << ffmpeg.err;
        expect_two_tones(read_clean(out), 1);
        const Outcome outcome = gstreamer.finish();
        ASSERT_EQ(outcome.status, 0) << outcome.err;
        expect_two_tones(read_clean(path("gstreamer.wav")), 1);
    }
}

}  // namespace
}  // namespace ghostnote::multicast_client
