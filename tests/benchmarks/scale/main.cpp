// Usage: ghostnote-scale [LISTENERS [SECONDS [ghostnote|icecast]]]
// Serves a crowd on loopback with the real server, and compares it with a bare sendmmsg loop and with Icecast.
// Exits 1 if a target is missed. It needs Linux, and a machine that is doing nothing else.

#include "common/base/parallel.hpp"
#include "common/base/random.hpp"
#include "common/base/scan.hpp"
#include "common/files/audio_writer.hpp"
#include "server/net/server.hpp"
#include "tests/benchmarks/scale/icecast.hpp"
#include "tests/benchmarks/scale/sink.hpp"
#include "tests/benchmarks/scale/usage.hpp"
#include "tests/support/paths.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::benchmark {
namespace {

using namespace std::chrono_literals;

const std::filesystem::path programs = ghostnote::testing::built_file("bin");

constexpr double least_ratio = 0.6;
constexpr double most_lateness_ms = 5;
constexpr double most_kilobytes = 50;

constexpr int track_seconds = 60;
constexpr int longest_run_seconds = 20;

/// Listeners on demand start anywhere up to here, so that they do not share the processor's cache.
constexpr int latest_start_seconds = 30;

struct Run {
    std::size_t listeners = 0;
    std::chrono::seconds time{};
    unsigned workers = std::min(thread_count(0), 8U);
};

struct Result {
    Tally tally;
    double processor_seconds = 0;
    double kilobytes_per_listener = 0;

    [[nodiscard]] double rate() const { return static_cast<double>(tally.packets) / processor_seconds; }
};

/// One worker's share, in the server's slots and batches, but with one packet that is made once.
void send_barely(const std::stop_token& stop, const Sink& sink, const Run& run, std::size_t bytes, Instant start,
                 std::vector<float>& lateness_ms) {
    constexpr std::size_t batch = 64;
    Bytes packet;
    rtp::write({.payload = Bytes(bytes - rtp::fixed_header_bytes)}, packet);
    iovec content{packet.data(), packet.size()};
    const std::size_t count = run.listeners / run.workers / slots_per_worker;
    std::vector<sockaddr_in> addresses(count);
    std::vector<mmsghdr> messages(count);
    for (std::size_t i = 0; i < count; ++i) {
        addresses[i] = ghostnote::testing::socket_address({"127.0.0.1", sink.ports(i).rtp});
        messages[i].msg_hdr = {&addresses[i], sizeof addresses[i], &content, 1};
    }
    const ghostnote::testing::Socket socket(SOCK_DGRAM);
    for (Instant turn = start; !stop.stop_requested(); turn += frame_duration / slots_per_worker) {
        std::this_thread::sleep_until(turn);
        for (std::size_t i = 0; i < count; i += batch) {
            ::sendmmsg(socket.number(), &messages[i], std::min(batch, count - i), 0);
        }
        lateness_ms.push_back(
            std::chrono::duration<float, std::milli>(std::chrono::steady_clock::now() - turn).count());
    }
}

Result measure_bare_loop(const Run& run, std::size_t bytes) {
    Sink sink;
    const Instant start = std::chrono::steady_clock::now();
    std::vector<std::vector<float>> lateness_ms(run.workers);
    std::vector<std::jthread> threads;
    for (unsigned worker = 0; worker < run.workers; ++worker) {
        const Instant phase = start + Instant::duration(frame_duration) * worker / run.workers / slots_per_worker;
        threads.emplace_back(send_barely, std::cref(sink), run, bytes, phase, std::ref(lateness_ms[worker]));
    }
    const auto used = [&] {
        double seconds = 0;
        for (std::jthread& thread : threads) {
            clockid_t clock{};
            ::pthread_getcpuclockid(thread.native_handle(), &clock);
            seconds += processor_seconds(clock);
        }
        return seconds;
    };
    sink.watch(1s);
    const double before = used();
    Result result{sink.watch(run.time), used() - before};
    threads.clear();
    for (std::vector<float>& turns : lateness_ms) {  // It has no sender reports, so it times itself.
        result.tally.lateness_99_ms = std::max(result.tally.lateness_99_ms, percentile_99(turns));
    }
    return result;
}

/// The server's time is that of its whole process, so for the radio it includes the analysis.
Result measure_server(const Run& run, const std::string& track, bool radio) {
    std::vector<std::string> command{programs / "ghostnote-server", track, "--no-cache", "--listen", "127.0.0.1:0"};
    command.insert(command.end(), {"--max-listeners", std::to_string(run.listeners)});
    command.insert(command.end(), radio ? 1 : 0, "--radio");
    Sink sink;
    ghostnote::testing::Process server(command);
    const std::string url = server.read_line();
    const double idle_kilobytes = resident_kilobytes_of(server.id());

    Random random(1);
    std::deque<testing::RtspCaller> callers;
    for (std::size_t i = 0; i < run.listeners; ++i) {
        callers.emplace_back(url).set_up(sink.ports(random.bits()));
    }
    for (ghostnote::testing::RtspCaller& caller : callers) {
        caller.tell("PLAY", {{"Range", fmt::format("npt={:.2f}-", latest_start_seconds * random.uniform())}});
    }
    sink.watch(2s);
    const double before = processor_seconds_of(server.id());
    const Tally tally = sink.watch(run.time);
    return {tally, processor_seconds_of(server.id()) - before,
            (resident_kilobytes_of(server.id()) - idle_kilobytes) / static_cast<double>(run.listeners)};
}

/// Returns whether it meets every target.
bool compare(const Run& run, const std::string& track, bool radio) {
    const Result server = measure_server(run, track, radio);
    const Tally& tally = server.tally;
    const Result bare = measure_bare_loop(run, tally.bytes / std::max<std::uint64_t>(tally.packets, 1));
    const double ratio = server.rate() / bare.rate();
    const bool met = ratio >= least_ratio && tally.missed == 0 && tally.sources == run.listeners &&
                     tally.lateness_99_ms <= most_lateness_ms && server.kilobytes_per_listener <= most_kilobytes;
    fmt::print(
        "{}: {:.2f} cores, {:.1f} kB for each of {} listeners\n"
        "  {:.0f} packets a processor second, {:.0f}% of a bare loop's {:.0f}\n"
        "  {} of {} packets missed; 99% within {:.2f} ms of their time (the bare loop: {:.2f} ms)\n  {}\n",
        radio ? "radio" : "on demand", server.processor_seconds / static_cast<double>(run.time.count()),
        server.kilobytes_per_listener, tally.sources, server.rate(), 100 * ratio, bare.rate(), tally.missed,
        tally.packets, tally.lateness_99_ms, bare.tally.lateness_99_ms,
        met ? "every target is met" : "A TARGET IS MISSED");
    return met;
}

void report_icecast(const Run& run, const std::string& track) {
    if (!testing::is_installed("icecast2") || !testing::is_installed("ffmpeg")) {
        return fmt::print("Icecast: skipped, since it needs icecast2 and ffmpeg\n");
    }
    for (const std::chrono::milliseconds page : {20ms, 1000ms}) {
        const IcecastUsage usage = measure_icecast(track, page, run.listeners, run.time);
        fmt::print("Icecast, Ogg pages of {} ms: {:.2f} cores, {:.1f} kB for each listener, who got {:.0f} kbit/s\n",
                   page.count(), usage.cores, usage.kilobytes_per_listener, usage.kilobits_per_second);
    }
}

bool run_all(const Run& run, std::string_view only) {
    raise_descriptor_limit();
    const ghostnote::testing::ScratchFolder folder;
    const std::string music = folder / "music.wav";
    const std::string prepared = folder / "music.opus";
    write_audio(music, compose(track_seconds, 1));
    if (const auto outcome = ghostnote::testing::run({programs / "ghostnote", "prepare", music, "-o", prepared});
        outcome.status != 0) {
        throw Error("{}", outcome.err);
    }
    const bool on_demand = only == "icecast" || compare(run, prepared, false);
    const bool radio = only == "icecast" || compare(run, music, true);
    if (only != "ghostnote") {
        report_icecast(run, prepared);
    }
    return on_demand && radio;
}

}  // namespace
}  // namespace ghostnote::benchmark

int main(int argc, char** argv) try {
    using namespace ghostnote;
    const std::size_t listeners = parse_integer<std::size_t>(argc > 1 ? argv[1] : "5000").value_or(0);
    const int seconds = parse_integer<int>(argc > 2 ? argv[2] : "10").value_or(0);
    const std::string_view only = argc > 3 ? argv[3] : "";
    if (argc > 4 || (argc == 4 && only != "ghostnote" && only != "icecast") || listeners < 100 || seconds < 1 ||
        seconds > benchmark::longest_run_seconds) {
        fmt::print(stderr, "usage: ghostnote-scale [LISTENERS, from 100 [SECONDS, 1 to 20 [ghostnote|icecast]]]\n");
        return 2;
    }
    return benchmark::run_all({listeners, std::chrono::seconds(seconds)}, only) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-scale: %s\n", error.what());
    return 1;
}
