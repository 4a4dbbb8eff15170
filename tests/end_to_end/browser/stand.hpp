#pragma once

#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include <nlohmann/json.hpp>

#include "common/base/base64.hpp"
#include "common/base/error.hpp"
#include "common/files/audio_reader.hpp"
#include "tests/client/web/virtual_page.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/two_hosts.hpp"

// What the browser's tests and its benchmark share.
namespace ghostnote::testing {

/// A server and a visitor's browser, on two hosts that reach nothing else.
class Stand {
public:
    using Command = TwoHosts::Command;

    /// A browser offers WebRTC only the address of its default route.
    Stand() { on_visitor(fmt::format("ip route add default via {}", TwoHosts::sender_ip4)); }

    /// Kills any server that is running.
    void serve(const Command& flags) {
        Command command{program_file("ghostnote-server"), "--http", "0.0.0.0:8080", "--cache", folder / "cache"};
        command.insert(command.end(), flags.begin(), flags.end());
        server.emplace(hosts.on_sender(command)).read_line();
    }

    Browser& start_browser(const Command& flags = {}) { return browser.emplace(hosts.on_listener({}), flags); }

    /// Returns once the page is ready for a tap.
    Browser& open_page(const std::string& query = "") {
        Browser& tab = browser ? *browser : start_browser();
        tab.open(url("/listen" + query));
        tab.await("globalThis.player?.output?.kind || globalThis.player?.status?.limitation");
        return tab;
    }

    [[nodiscard]] std::string url(const std::string& target) const {
        return fmt::format("{}://{}:8080{}", scheme, TwoHosts::sender_ip4, target);
    }

    /// The visitor's kernel drops the UDP that comes in and fits this rule of nftables.
    void drop_udp(const std::string& match = "") const {
        on_visitor(fmt::format(
            "nft 'add table inet test; add chain inet test arriving {{ type filter hook input priority 0; }}; "
            "add rule inet test arriving meta l4proto udp {} drop'",
            match));
    }

    /// The listeners in /status.json.
    [[nodiscard]] nlohmann::json listeners(const std::string& query = "") const {
        const std::string target = scheme + "://127.0.0.1:8080/status.json" + query;
        return nlohmann::json::parse(run(hosts.on_sender({"curl", "-sk", "--noproxy", "*", target})).out)["listeners"];
    }

    /// What a node of the page's audio gives from now on, exactly. The page's thread has no part in the recording.
    Audio record(double seconds, const std::string& node = "player.output.master") {
        const std::string encoded = browser->evaluate(fmt::format(R"((async () => {{
            const node = {1}, tap = node.context.createMediaStreamDestination();
            node.connect(tap);
            const recorder = new MediaRecorder(tap.stream, {{ mimeType: "audio/webm;codecs=pcm" }});
            await new Promise((done) => {{ recorder.onstart = done; recorder.start(); }});
            for (const end = node.context.currentTime + {0} + 0.2; node.context.currentTime < end; ) {{
                await new Promise((wake) => setTimeout(wake, 50));
            }}
            globalThis.underrunsWhileRecording = globalThis.player?.status.underruns;
            const {{ data }} = await new Promise((done) => {{ recorder.ondataavailable = done; recorder.stop(); }});
            node.disconnect(tap);
            return new Uint8Array(await data.arrayBuffer()).toBase64();
        }})())",
                                                                  seconds, node));
        const std::string webm = folder.write("heard.webm", text_of(from_base64(encoded).value()));
        run({"ffmpeg", "-y", "-i", webm, "-c:a", "pcm_f32le", "-ar", "48000", "-ss", "0.05", "-t",
             std::to_string(seconds), folder / "heard.wav"});
        return read_audio(folder / "heard.wav", [](std::string_view warning) { throw Error("{}", warning); });
    }

    ScratchFolder folder;
    TwoHosts hosts;
    std::string scheme = "http";
    std::optional<Process> server;
    std::optional<Browser> browser;

private:
    void on_visitor(const std::string& script) const {
        const Outcome outcome = run(hosts.on_listener({"sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin; " + script}));
        if (outcome.status != 0) {
            throw Error("{}: {}", script, outcome.err);
        }
    }
};

inline std::string module_file() {
    return built_file("wasm/bin/ghostnote.wasm");
}

/// What the WebAssembly module makes of a page's calls, under Node.
struct Replay {
    std::vector<float> frames;
    double processor_seconds = 0;
};

inline Replay replay_in_module(const VirtualPage& page) {
    const ScratchFolder folder;
    const Outcome outcome =
        run({"node", source_file("tests/client/web/replay.mjs"), source_file("client/web/page/module.js"),
             module_file(), folder.write("transcript", page.transcript), folder / "frames"});
    if (outcome.status != 0) {
        throw Error("the module failed: {}", outcome.err);
    }
    const std::string bytes = contents(folder / "frames");
    Replay replay{std::vector<float>(bytes.size() / sizeof(float)), std::stod(outcome.out)};
    std::memcpy(replay.frames.data(), bytes.data(), bytes.size());
    return replay;
}

}  // namespace ghostnote::testing
