// The built programs with stock players and senders, and with a kernel that drops packets.
#include <fmt/format.h>

#include "common/net/sockets.hpp"
#include "tests/end_to_end/streaming/programs.hpp"

namespace ghostnote {
namespace {

using testing::contents;
using ::testing::HasSubstr;
using testing::Outcome;
using testing::Process;
using testing::run;

TEST_F(Programs, FfmpegPlaysInStereoByUdpAndTcpAndStopsByItself) {
    if (!testing::is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    serve(2);
    for (const char* transport : {"udp", "tcp"}) {
        const Outcome outcome =
            run({"ffmpeg", "-nostdin", "-y", "-v", "warning", "-rtsp_transport", transport, "-i", url, out});
        ASSERT_EQ(outcome.status, 0) << outcome.err;
        EXPECT_THAT(outcome.err, ::testing::Not(HasSubstr("timed out")));
        expect_two_tones(read_clean(out), 2);
    }
}

TEST_F(Programs, FfmpegAndTheClientStartInMidTrack) {
    serve(30);
    ASSERT_EQ(run({client, url, "--start", "28.5", "-o", out, "--buffer", "1000"}).status, 0);
    EXPECT_EQ(read_clean(out).samples(), 3U * sample_rate / 2);
    if (!testing::is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    const Outcome outcome = run({"ffmpeg", "-nostdin", "-y", "-v", "warning", "-ss", "28", "-i", url, out});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
}

TEST_F(Programs, TheClientPlaysFfmpegsStreamFromItsSdpAndConcealsWithoutAHeader) {
    if (!testing::is_installed("ffmpeg")) {
        GTEST_SKIP() << "ffmpeg is not installed";
    }
    write_audio(input, two_tones(2));
    const auto sender = [&](std::vector<std::string> flags, std::uint16_t port) {
        flags.insert(flags.begin(), {"ffmpeg", "-nostdin", "-v", "error", "-re", "-stream_loop", "30", "-i", input,
                                     "-c:a", "libopus"});
        flags.insert(flags.end(), {"-f", "rtp", fmt::format("rtp://127.0.0.1:{}", port)});
        return flags;
    };
    // The ports are the test's own while ffmpeg writes the SDP, and then they are the client's.
    asio::io_context context;
    auto ports = open_socket_pair(context, asio::ip::address_v4::loopback());
    const std::uint16_t port = ports ? ports->rtp_port : 0;
    ASSERT_EQ(run(sender({"-t", "0.02", "-sdp_file", path("stream.sdp")}, port)).status, 0);
    ports.reset();

    Process listener({client, path("stream.sdp"), "-o", out, "--duration", "2", "--loss", "random:10", "--buffer",
                      "1000", "--stats", path("stats.json")});
    const Process ffmpeg(sender({}, port));
    const Outcome outcome = listener.finish();
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
    EXPECT_THAT(contents(path("stats.json")), ::testing::ContainsRegex("\"concealed\": [1-9]"));
}

/// A shell script in a network and a process namespace of its own, which vanish with it.
std::vector<std::string> in_own_network(const std::string& script, std::vector<std::string> arguments = {}) {
    arguments.insert(arguments.begin(), {"unshare", "--map-root-user", "--net", "--pid", "--kill-child", "sh", "-ec",
                                         "PATH=$PATH:/usr/sbin:/sbin; ip link set lo up\n" + script, "sh"});
    return arguments;
}

class KernelDrops : public Programs {
protected:
    static std::string dropping(std::string_view match) {
        return fmt::format(
            "nft 'add table inet test; add chain inet test arriving {{ type filter hook input priority 0; }}; "
            "add rule inet test arriving meta l4proto udp {} drop'\n",
            match);
    }

    void SetUp() override {
        if (!testing::is_installed("unshare") || run(in_own_network(dropping("numgen inc mod 5 0"))).status != 0) {
            GTEST_SKIP() << "nftables cannot be used in a network namespace here";
        }
    }

    /// Gives the stats as standard output.
    Outcome expect_exact_sound_despite(std::string_view match) {
        write_audio(input, two_tones(3));
        Outcome outcome = run(in_own_network(dropping(match) + R"(mkfifo "$5"; "$1" "$3" >"$5" & read -r url <"$5"
                                                                  "$2" "$url" -o "$4" --stats - --buffer 1500)",
                                             {server_program, client, input, out, path("urls")}));
        EXPECT_EQ(outcome.status, 0) << outcome.err;
        run({tool, "simulate", input, "-o", path("perfect.wav")});
        EXPECT_TRUE(contents(out) == contents(path("perfect.wav"))) << outcome.out;
        return outcome;
    }
};

TEST_F(KernelDrops, WithEveryFifthDatagramLostEitherWayRetransmissionGivesTheExactSound) {
    EXPECT_THAT(expect_exact_sound_despite("numgen inc mod 5 0").out,
                ::testing::ContainsRegex("\"retransmitted\": [1-9][0-9]"));
}

TEST_F(KernelDrops, WithAllUdpLostTheConnectionCarriesTheExactSound) {
    EXPECT_THAT(expect_exact_sound_despite("").err, HasSubstr("no UDP came"));
}

TEST_F(Programs, GStreamerPlaysInStereoAndStopsByItself) {
    if (!testing::is_installed("gst-launch-1.0")) {
        GTEST_SKIP() << "GStreamer is not installed";
    }
    serve(2);
    const Outcome outcome = run({"gst-launch-1.0", "rtspsrc", "location=" + url, "!", "rtpopusdepay", "!", "opusdec",
                                 "!", "wavenc", "!", "filesink", "location=" + out});
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    expect_two_tones(read_clean(out), 2);
}

}  // namespace
}  // namespace ghostnote
