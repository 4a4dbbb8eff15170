// The address of the listener's page and its QR code, on the terminal and on the status page.
#include "server/status/invitation.hpp"

#include <sstream>

#include <fmt/ranges.h>

#include "common/base/base64.hpp"
#include "common/base/scan.hpp"
#include "server/status/qr_code.hpp"
#include "tests/end_to_end/operating/fixture.hpp"
#include "tests/end_to_end/streaming/terminal.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/two_hosts.hpp"

namespace ghostnote::testing {
namespace {

using ::testing::FieldsAre;
using ::testing::HasSubstr;
using ::testing::Not;

TEST(MachineAddress, EachKindOfInterfaceIsChosenOnlyIfThereIsNoBetter) {
    const std::vector<InterfaceAddress> best_first{{"eth0", "192.0.2.1", false, 100},
                                                   {"wlan0", "192.0.2.2", false, 600},
                                                   {"eth0", "2001:db8::1", false, 1},
                                                   {"br-lan", "192.0.2.3"},
                                                   {"vpn0", "10.8.0.2", true, 50},
                                                   {"tailscale0", "100.64.0.1"},
                                                   {"eth1", "169.254.0.9"}};
    std::vector<InterfaceAddress> machine{{"lo", "127.0.0.1"},
                                          {"lo", "::1", false, 0},
                                          {"docker0", "172.17.0.1"},
                                          {"br-0123456789ab", "172.18.0.1"},
                                          {"eth0", "fe80::1", false, 1}};
    EXPECT_EQ(best_address(machine, true), std::nullopt);
    for (auto next = best_first.rbegin(); next != best_first.rend(); ++next) {
        machine.push_back(*next);
        EXPECT_EQ(best_address(machine, true), next->address);
        EXPECT_THAT(best_address(machine, false).value(), Not(HasSubstr(":")));
    }
}

TEST(Invitations, NameTheServerAsOtherMachinesCanReachIt) {
    const std::vector<InterfaceAddress> machine{{"eth0", "192.0.2.1", false, 0}};
    const auto url = [&](const HttpSettings& settings, const std::string& local,
                         const std::optional<rtsp::Authority>& named = {}) {
        const Invitation invitation = make_invitation(settings, {{local, 8080}, named, machine}, {.playable = 2});
        return invitation.url + (invitation.obstacle.empty() ? "" : " is local");
    };
    const HttpSettings everywhere{.host = "0.0.0.0"};
    EXPECT_EQ(url(everywhere, "0.0.0.0"), "http://192.0.2.1:8080/listen");
    EXPECT_EQ(url({.host = "::", .tls = true}, "::"), "https://192.0.2.1:8080/listen");
    EXPECT_EQ(url(everywhere, "127.0.0.1", {{"localhost", 9}}), "http://192.0.2.1:8080/listen");
    EXPECT_EQ(url(everywhere, "127.0.1.1", {{"laptop", 8080}}), "http://192.0.2.1:8080/listen");
    EXPECT_EQ(url(everywhere, "127.0.0.1", {{"0.0.0.0", 8080}}), "http://192.0.2.1:8080/listen");
    EXPECT_EQ(url(everywhere, "192.0.2.7", {{"stand.local", 81}}), "http://stand.local:81/listen");
    EXPECT_EQ(url(everywhere, "192.0.2.7"), "http://192.0.2.7:8080/listen");
    EXPECT_EQ(url({.host = "2001:db8::1"}, "2001:db8::1"), "http://[2001:db8::1]:8080/listen");
    EXPECT_EQ(url({.host = "laptop"}, "127.0.1.1"), "http://127.0.1.1:8080/listen is local");
    EXPECT_EQ(url({.host = "127.0.0.1", .public_url = parse_public_url("https://example.org/music/")}, "127.0.0.1"),
              "https://example.org/music/listen");
    EXPECT_THAT(make_invitation(everywhere, {{"0.0.0.0", 80}}, {}).obstacle, HasSubstr("no network"));
}

TEST(Invitations, HaveTheOnlyStreamAndTheListenersToken) {
    const HttpSettings settings{.host = "192.0.2.1", .token = "a&b", .admin_token = "admin"};
    EXPECT_THAT(make_invitation(settings, {{"192.0.2.1", 80}}, {.items = {{"a song"}}, .playable = 1}),
                FieldsAre("http://192.0.2.1:80/listen?stream=a%20song&token=a%26b",
                          "http://192.0.2.1:80/listen?stream=a%20song&token=SECRET", ""));
    EXPECT_EQ(make_invitation(settings, {{"192.0.2.1", 80}}, {.items = {{"a song"}}, .playable = 2}).url,
              "http://192.0.2.1:80/listen?token=a%26b");
    EXPECT_TRUE(make_qr_code(std::string(3000, 'x')).empty());
}

/// What a dark terminal shows of the lines that are black on white, as a picture in the PBM format.
std::string picture_of_terminal(const std::string& shown) {
    constexpr int scale = 4;
    std::vector<std::string> rows;
    std::istringstream lines(shown);
    for (std::string line; std::getline(lines, line);) {
        std::string_view rest = line;
        if (!take_prefix(rest, "\x1b[38;5;16;48;5;231m")) {
            continue;
        }
        std::string upper(scale, '1');
        std::string lower(scale, '1');
        while (!rest.empty() && rest.front() != '\x1b') {
            const std::string_view letter = rest.substr(0, rest.front() == ' ' ? 1 : 3);
            upper.append(scale, letter == "▀" || letter == "█" ? '1' : '0');
            lower.append(scale, letter == "▄" || letter == "█" ? '1' : '0');
            rest.remove_prefix(letter.size());
        }
        rows.insert(rows.end(), scale, upper);
        rows.insert(rows.end(), scale, lower);
    }
    return fmt::format("P1\n{} {}\n{}\n", rows.at(0).size(), rows.size(), fmt::join(rows, "\n"));
}

class QrCodes : public ServerProgram {
protected:
    void SetUp() override {
        if (!is_installed("zbarimg")) {
            GTEST_SKIP() << "zbarimg is not installed";
        }
    }

    [[nodiscard]] std::string scan(std::string_view name, std::string_view picture) const {
        return std::string(trim(run({"zbarimg", "--quiet", "--raw", "--nodbus", scratch.write(name, picture)}).out));
    }
};

TEST_F(QrCodes, TheTerminalsCodeLeadsAnotherMachineToThePageByTheDefaultRoute) {
    if (!TwoHosts::are_possible()) {
        GTEST_SKIP() << TwoHosts::impossible;
    }
    const TwoHosts hosts;
    ASSERT_THAT(run(hosts.on_sender({"sh", "-ec",
                                     "PATH=$PATH:/usr/sbin:/sbin; ip link add side0 type veth peer name side1\n"
                                     "ip address add 198.51.100.1/24 dev side0; ip link set side0 up\n"
                                     "ip link set side1 up; ip route add default dev side0 metric 600\n"
                                     "ip route add default dev eth0 metric 100"})),
                FieldsAre(0, "", ""));
    const Terminal terminal;
    Process server(
        terminal.around(hosts.on_sender({server_program, song("song.wav", 1), "--plain", "--no-cache", "--http",
                                         "0.0.0.0:8080", "--token", "guest", "--admin-token", "boss"})));
    EXPECT_EQ(server.read_line(), "rtsp://127.0.0.1:8554/song");
    terminal.type("the end");  // Its echo follows all that has been printed.
    const std::string shown = terminal.read_until("the end");

    const std::string page = "http://192.0.2.1:8080/listen?stream=song&token=guest";
    EXPECT_EQ(scan("code.pbm", picture_of_terminal(shown)), page);
    EXPECT_THAT(shown, HasSubstr("open " + page));
    EXPECT_THAT(shown, HasSubstr("only this machine can listen by RTSP"));
    EXPECT_THAT(shown, Not(::testing::AnyOf(HasSubstr("boss"), HasSubstr("://0.0.0.0"), HasSubstr("listen there"))));
    const std::string fetch =
        "import sys, urllib.request as web\n"
        "print(web.build_opener(web.ProxyHandler({})).open(sys.argv[1], timeout=60).status)";
    EXPECT_EQ(run(hosts.on_listener({"python3", "-c", fetch, page})).out, "200\n");
}

TEST_F(QrCodes, TheStatusPageHasTheCodeAndALinkWithTheListenersToken) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "chromium is not installed";
    }
    const RunningServer server({song("a song.wav", 1), "--plain", "--token", "guest", "--admin-token", "boss",
                                "--public-url", "https://radio.example"});
    Browser browser;
    browser.open(fmt::format("http://127.0.0.1:{}/?token=boss", server.http_port));
    browser.await("listen.href && !invitation.hidden");
    const std::string png = browser.evaluate("document.getElementById('qr-code').toDataURL().split(',')[1]");
    EXPECT_EQ(scan("code.png", text_of(from_base64(png).value())),
              "https://radio.example/listen?stream=a%20song&token=guest");
    EXPECT_EQ(browser.evaluate("listen.href"),
              fmt::format("http://127.0.0.1:{}/listen?stream=a%20song&token=guest", server.http_port));
    EXPECT_THAT(browser.evaluate("document.body.innerText"),
                ::testing::AllOf(HasSubstr("a%20song&token=SECRET"), Not(HasSubstr("guest"))));
    EXPECT_THAT(browser.errors(), ::testing::IsEmpty());
}

TEST_F(ServerProgram, ALogHasNoTokenOrCodeAndLoopbackIsSaidToBeForThisMachineAlone) {
    RunningServer local({song("song.wav", 1), "--plain"});
    const auto invitation = nlohmann::json::parse(local.get("/tracks.json").body)["invitation"];
    const std::string advice =
        fmt::format("only this machine can listen there; to let others, use --http 0.0.0.0:{}", local.http_port);
    EXPECT_EQ(invitation["obstacle"], advice);
    EXPECT_TRUE(invitation["qr_code"].empty());
    EXPECT_THAT(local.stop().err, HasSubstr(advice));

    const std::string log =
        RunningServer({path("song.wav"), "--plain", "--token", "guest", "--public-url", "http://radio.example"})
            .stop()
            .err;
    EXPECT_THAT(log, HasSubstr("open http://radio.example/listen?stream=song&token=SECRET\n"));
    EXPECT_THAT(log, Not(::testing::AnyOf(HasSubstr("guest"), HasSubstr("\x1b"))));
}

}  // namespace
}  // namespace ghostnote::testing
