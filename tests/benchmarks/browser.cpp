// Usage: ghostnote-browser-benchmark [MUSIC]
// Measures the listener's page in headless Chromium, on another host than its server, and the WebAssembly module under
// Node. It exits with status 1 if it misses a target.
#include <algorithm>
#include <cstdio>

#include "common/files/audio_writer.hpp"
#include "common/measure/damage.hpp"
#include "common/measure/delay.hpp"
#include "tests/benchmarks/cost.hpp"
#include "tests/end_to_end/browser/stand.hpp"

namespace ghostnote::testing {
namespace {

constexpr int heard_seconds = 60;
constexpr std::string_view kernel_loss = "numgen random mod 10 0";

bool has_missed = false;

void report(std::string_view what, double figure, double most) {
    fmt::print("{:<72}{:8.3f}   at most {:g}{}\n", what, figure, most, figure <= most ? "" : "   MISSED");
    has_missed = has_missed || figure > most;
}

/// Music that is too short is made longer by itself backwards, which does not repeat it.
Audio long_enough(Audio music) {
    const std::size_t wanted = std::size_t{heard_seconds + 15} * sample_rate * music.channels;
    while (music.interleaved.size() < wanted) {
        const std::vector<float> backwards(music.interleaved.rbegin(), music.interleaved.rend());
        music.interleaved.insert(music.interleaved.end(), backwards.begin(), backwards.end());
    }
    music.interleaved.resize(wanted);
    return music;
}

Audio excerpt(const Audio& audio, SampleIndex first, SampleIndex samples) {
    first = std::clamp<SampleIndex>(first, 0, static_cast<SampleIndex>(audio.samples()) - samples);
    const auto begin = audio.interleaved.begin() + first * audio.channels;
    return {.channels = audio.channels, .interleaved = {begin, begin + samples * audio.channels}};
}

/// The player may change its speed a little, so each two seconds are lined up by themselves.
double envelope_damage(const Audio& music, const Audio& heard) {
    constexpr SampleIndex piece = 2 * sample_rate;
    constexpr SampleIndex margin = sample_rate / 20;
    Audio original{.channels = 2};
    SampleIndex start = -find_delay(excerpt(music, 0, 20 * sample_rate), excerpt(heard, 0, 4 * sample_rate));
    for (; original.samples() + piece <= heard.samples(); start += piece) {
        const Audio copy = excerpt(heard, static_cast<SampleIndex>(original.samples()), piece);
        start -= margin + find_delay(excerpt(music, start - margin, piece + 2 * margin), copy);
        std::ranges::copy(excerpt(music, start, piece).interleaved, std::back_inserter(original.interleaved));
    }
    return measure_damage(original, excerpt(heard, 0, static_cast<SampleIndex>(original.samples()))).envelope;
}

/// From the tap until the first frame is due at the speaker.
double tap_play(Browser& page) {
    return std::stod(page.evaluate(R"(new Promise((done) => {
        const tapped = performance.now();
        const heard = ({ detail }) => done((performance.now() - tapped) / 1000 + detail[0].time - player.now);
        player.addEventListener("frames", heard, { once: true });
        document.getElementById("play").click();
    }))"));
}

void measure_page(const Audio& music) {
    Stand stand;
    write_audio(stand.folder / "music.wav", music);
    stand.serve({stand.folder / "music.wav"});
    stand.drop_udp(std::string(kernel_loss));
    double first_sound = tap_play(stand.open_page());
    std::vector<double> damages;
    for (const bool stock : {false, true}) {
        Browser& page = stand.open_page("?recover=none");
        page.evaluate(stock ? "document.getElementById('repair').click()" : "0");
        first_sound = std::max(first_sound, tap_play(page));
        page.await("player.status.transport === 'webrtc' && player.status.position > 2");
        damages.push_back(envelope_damage(music, stand.record(heard_seconds)));
        fmt::print("{}: envelope damage {:.2f}, frames {}\n", stock ? "stock" : "repaired", damages.back(),
                   page.evaluate("player.status.counts.sources"));
        report("underruns in a minute", std::stod(page.evaluate("underrunsWhileRecording")), 0);
    }
    report("envelope damage at the page's output over stock's, with 10% of UDP lost", damages[0] / damages[1], 0.6);
    report("seconds from the tap to the first sound, the slowest of three", first_sound, 1);
}

void measure_module(const Audio& music) {
    const Track track = track_of(music);
    double native = unmeasured;
    double module = unmeasured;
    double client = unmeasured;
    for (int i = 0; i < repeats; ++i) {
        VirtualPage page(track, {.asks_again = false}, "random:10");
        page.run();
        native = std::min(native, page.player_time.count());
        module = std::min(module, replay_in_module(page).processor_seconds);
        const std::clock_t start = std::clock();
        play(track, {.receiver = {.recovery = Recovery::none}, .network = {.loss = pattern("random:10")}});
        client = std::min(client, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    report("the module's processor time at 10% loss over that of its code, native", module / native, 3);
    fmt::print(
        "that is {:.1f}% of a core, and {:.1f} times the native client, which makes one sound and does not resample\n",
        100 * module / track.facts.seconds(), module / client);
}

bool measure(const char* path) {
    const Audio given = path != nullptr ? read_audio(path, [](std::string_view) {}) : compose(heard_seconds + 15, 1);
    if (given.channels != 2) {
        throw Error("the music must be stereo");
    }
    const Audio music = long_enough(given);
    measure_module(music);
    measure_page(music);
    return !has_missed;
}

}  // namespace
}  // namespace ghostnote::testing

int main(int argc, char** argv) try {
    return ghostnote::testing::measure(argc > 1 ? argv[1] : nullptr) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-browser-benchmark: %s\n", error.what());
    return 1;
}
