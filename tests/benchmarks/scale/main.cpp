// Usage: ghostnote-scale [LISTENERS [SECONDS [ghostnote|srtp|icecast]]]
// Serves a crowd on loopback with the real server, and compares it with a bare sendmmsg loop, with itself under SRTP,
// and with Icecast.
// Exits 1 if a target is missed. It needs Linux, and a machine that is doing nothing else.

#include "common/base/parallel.hpp"
#include "common/base/random.hpp"
#include "common/base/scan.hpp"
#include "common/files/audio_writer.hpp"
#include "server/certificate/certificate.hpp"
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
constexpr double least_srtp_ratio = 0.6;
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

void run_or_throw(std::vector<std::string> command) {
    if (const auto outcome = testing::run(std::move(command)); outcome.status != 0) {
        throw Error("{}", outcome.err);
    }
}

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
Result measure_server(const Run& run, const std::string& track, bool radio,
                      const std::optional<CertificateFiles>& certificate = {}) {
    std::vector<std::string> command{programs / "ghostnote-server", track, "--no-cache", "--listen", "127.0.0.1:0"};
    command.insert(command.end(), {"--max-listeners", std::to_string(run.listeners)});
    command.insert(command.end(), radio ? 1 : 0, "--radio");
    if (certificate) {
        command.insert(command.end(), {"--tls-cert", certificate->chain, "--tls-key", certificate->key});
    }
    const tls::Context trust = certificate ? tls::client_context(testing::contents(certificate->chain)) : nullptr;
    Sink sink;
    ghostnote::testing::Process server(command);
    const std::string url = server.read_line();
    const double idle_kilobytes = resident_kilobytes_of(server.id());

    Random random(1);
    std::deque<testing::RtspCaller> callers;
    for (std::size_t i = 0; i < run.listeners; ++i) {
        testing::RtspCaller& caller = callers.emplace_back(url);
        if (certificate) {
            caller.socket.start_tls(trust);
            const auto [transport, keys] = caller.set_up_srtp(sink.ports(random.bits()));
            sink.expect(transport.ssrc.value_or(rtp::Ssrc()), keys);
        } else {
            caller.set_up(sink.ports(random.bits()));
        }
        // Thousands of handshakes can take longer than a silent listener is kept.
        if (callers.size() % 1000 == 0) {
            std::ranges::for_each(callers, [](testing::RtspCaller& waiting) { waiting.ask("GET_PARAMETER"); });
        }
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

/// Returns whether it meets every target. `least` is the share of the baseline's rate that it must reach.
bool report(const Run& run, std::string_view name, const Result& server, std::string_view baseline_name,
            const Result& baseline, double least) {
    const Tally& tally = server.tally;
    const double ratio = server.rate() / baseline.rate();
    const bool met = ratio >= least && tally.missed == 0 && tally.sources == run.listeners &&
                     tally.lateness_99_ms <= most_lateness_ms && server.kilobytes_per_listener <= most_kilobytes;
    fmt::print(
        "{}: {:.2f} cores, {:.1f} kB for each of {} listeners\n"
        "  {:.0f} packets a processor second, {:.0f}% of {}'s {:.0f}\n"
        "  {} of {} packets missed; 99% within {:.2f} ms of their time ({}: {:.2f} ms)\n  {}\n",
        name, server.processor_seconds / static_cast<double>(run.time.count()), server.kilobytes_per_listener,
        tally.sources, server.rate(), 100 * ratio, baseline_name, baseline.rate(), tally.missed, tally.packets,
        tally.lateness_99_ms, baseline_name, baseline.tally.lateness_99_ms,
        met ? "every target is met" : "A TARGET IS MISSED");
    return met;
}

bool compare_with_bare_loop(const Run& run, std::string_view name, const Result& server) {
    const Result bare = measure_bare_loop(run, server.tally.bytes / std::max<std::uint64_t>(server.tally.packets, 1));
    return report(run, name, server, "the bare loop", bare, least_ratio);
}

bool compare_srtp(const Run& run, const std::string& track, const Result& plain) {
    if (!tls::is_built()) {
        fmt::print("SRTP: skipped, since this build has no encryption\n");
        return true;
    }
    const testing::ScratchFolder folder;
    const CertificateFiles certificate{folder / "cert.pem", folder / "key.pem"};
    run_or_throw({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj",
                  "/CN=localhost", "-keyout", certificate.key, "-out", certificate.chain});
    return report(run, "on demand, with SRTP", measure_server(run, track, false, certificate), "the plain server",
                  plain, least_srtp_ratio);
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
    run_or_throw({programs / "ghostnote", "prepare", music, "-o", prepared});
    bool met = true;
    if (only != "icecast") {
        const Result plain = measure_server(run, prepared, false);
        met = compare_srtp(run, prepared, plain);
        if (only != "srtp") {
            met = compare_with_bare_loop(run, "on demand", plain) && met;
            met = compare_with_bare_loop(run, "radio", measure_server(run, music, true)) && met;
        }
    }
    if (only.empty() || only == "icecast") {
        report_icecast(run, prepared);
    }
    return met;
}

}  // namespace
}  // namespace ghostnote::benchmark

int main(int argc, char** argv) try {
    using namespace ghostnote;
    const std::size_t listeners = parse_integer<std::size_t>(argc > 1 ? argv[1] : "5000").value_or(0);
    const int seconds = parse_integer<int>(argc > 2 ? argv[2] : "10").value_or(0);
    const std::string_view only = argc > 3 ? argv[3] : "";
    if (argc > 4 || (argc == 4 && only != "ghostnote" && only != "srtp" && only != "icecast") || listeners < 100 ||
        seconds < 1 || seconds > benchmark::longest_run_seconds) {
        fmt::print(stderr,
                   "usage: ghostnote-scale [LISTENERS, from 100 [SECONDS, 1 to 20 [ghostnote|srtp|icecast]]]\n");
        return 2;
    }
    return benchmark::run_all({listeners, std::chrono::seconds(seconds)}, only) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-scale: %s\n", error.what());
    return 1;
}
