// Usage: ghostnote-live-benchmark [cost|delay|busy|day [MUSIC]]
// Measures the radio and a live input with the real programs on loopback, and then a day in virtual time.
// Exits 1 if a target is missed. It needs Linux, and a machine that is doing nothing else.

#include <csignal>
#include <fstream>
#include <numeric>
#include <thread>

#include <sys/stat.h>
#include <unistd.h>

#include "common/base/scan.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "server/live/input_scheduler.hpp"
#include "tests/benchmarks/scale/usage.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"
#include "tests/support/virtual_card.hpp"
#include "tools/lab/compose/compose.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote::benchmark {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using ghostnote::testing::Process;
using ghostnote::testing::ScratchFolder;

const std::filesystem::path programs = ghostnote::testing::built_file("bin");

double in_ms(Instant::duration time) {
    return std::chrono::duration<double, std::milli>(time).count();
}

bool verdict(bool met) {
    fmt::print("{}\n", met ? "" : "  A TARGET IS MISSED");
    return met;
}

/// A server of the radio, or of a live input that is written the same sound in real time, 10 ms at once.
class Station {
public:
    Station(const Audio& music, std::optional<std::chrono::milliseconds> look_ahead) {
        const std::string input = folder_ / (look_ahead ? "fifo" : "music.wav");
        std::vector<std::string> command{programs / "ghostnote-server", "--listen", "127.0.0.1:0"};
        if (look_ahead) {
            ::mkfifo(input.c_str(), 0600);
            command.insert(command.end(), {"--lookahead", std::to_string(look_ahead->count()), "--format",
                                           fmt::format("48000:f:{}", music.channels), "--live", input});
        } else {
            write_audio(input, music);
            command.insert(command.end(), {"--radio", input});
        }
        url_ = server_.emplace(command).read_line();
        if (look_ahead) {
            writer_ = std::jthread([&music, input, this](const std::stop_token& stop) { write(music, input, stop); });
        }
    }

    [[nodiscard]] const std::string& url() const { return url_; }
    [[nodiscard]] Process& server() { return *server_; }

    /// Puts a click at the start of the next write, and says when that was made.
    Instant click() {
        clicked_ = never;
        wants_click_ = true;
        clicked_.wait(never);
        return clicked_;
    }

private:
    void write(const Audio& music, const std::string& path, const std::stop_token& stop) {
        std::ofstream fifo(path, std::ios::binary);
        std::vector<float> block(std::size_t{sample_rate} / 100 * music.channels);
        const Instant start = Clock::now();
        for (std::size_t count = 0; !stop.stop_requested(); std::this_thread::sleep_until(start + ++count * 10ms)) {
            const auto from =
                static_cast<std::ptrdiff_t>(count % (music.interleaved.size() / block.size()) * block.size());
            std::copy_n(music.interleaved.begin() + from, block.size(), block.begin());
            if (wants_click_.exchange(false)) {
                std::fill_n(block.begin(), 100, 0.9F);
                clicked_ = Clock::now();
                clicked_.notify_one();
            }
            fifo.write(reinterpret_cast<const char*>(block.data()), std::ssize(block) * std::streamsize{sizeof(float)});
            fifo.flush();
        }
    }

    ScratchFolder folder_;
    std::optional<Process> server_;
    std::string url_;
    std::atomic<bool> wants_click_ = false;
    std::atomic<Instant> clicked_;
    std::jthread writer_;
};

const char* name_of(std::optional<std::chrono::milliseconds> look_ahead) {
    return look_ahead ? "live input" : "radio";
}

/// The share of a core that libopus alone takes to encode the music in real time.
double encoding_cost(const Audio& music) {
    Encoder encoder({music.channels});
    const std::size_t values = std::size_t{frame_samples} * music.channels;
    const double before = processor_seconds(CLOCK_THREAD_CPUTIME_ID);
    for (std::size_t at = 0; at + values <= music.interleaved.size(); at += values) {
        encoder.encode(std::span(music.interleaved).subspan(at, values));
    }
    return (processor_seconds(CLOCK_THREAD_CPUTIME_ID) - before) * sample_rate / static_cast<double>(music.samples());
}

/// The cost rises until the pointers have their whole 45 s to search.
bool measure_cost(const Audio& music, std::optional<std::chrono::milliseconds> look_ahead) {
    constexpr double most_share = 0.25;
    constexpr int settled_seconds = 20;
    Station station(music, look_ahead);
    std::vector<double> shares;
    const Instant start = Clock::now();
    for (double before = processor_seconds_of(station.server().id()); shares.size() < 45 + settled_seconds;) {
        std::this_thread::sleep_until(start + (shares.size() + 1) * 1s);
        const double used = processor_seconds_of(station.server().id());
        shares.push_back(used - std::exchange(before, used));
    }
    const double mean = std::reduce(shares.end() - settled_seconds, shares.end()) / settled_seconds;
    fmt::print(
        "{}: {:.1f}% of a core once settled, {:.0f} times libopus's encoder; {:.1f}% in its busiest second; {:.0f} MB",
        name_of(look_ahead), 100 * mean, mean / encoding_cost(music), 100 * std::ranges::max(shares),
        resident_kilobytes_of(station.server().id()) / 1000);
    return verdict(std::ranges::max(shares) <= most_share);
}

/// From the write of a click until the client has written it.
bool measure_delay(std::chrono::milliseconds look_ahead) {
    constexpr auto buffer = 200ms;
    constexpr auto most_more = 80ms;
    const Audio silence{.channels = 2, .interleaved = std::vector<float>(2 * sample_rate)};
    Station station(silence, look_ahead);
    const ScratchFolder folder;
    const std::string output = folder / "fifo";
    ::mkfifo(output.c_str(), 0600);
    const Process client({"sh", "-c", R"(exec "$0" "$1" --buffer 200 -o - >"$2")", programs / "ghostnote-client",
                          station.url(), output});
    std::ifstream heard(output, std::ios::binary);
    for (std::string head; heard && !head.ends_with("data");) {
        head += static_cast<char>(heard.get());
    }
    heard.ignore(sizeof(std::uint32_t));
    const auto next_is_loud = [&heard] {
        float sample = 0;
        if (!heard.read(reinterpret_cast<char*>(&sample), sizeof sample)) {
            throw Error("the client has ended");
        }
        return std::abs(sample) > 0.3F;
    };
    std::vector<double> extra_ms;
    for (int round = 0; round < 12; ++round) {
        for (int value = 0; value < sample_rate / 2; ++value) {
            next_is_loud();
        }
        std::this_thread::sleep_for(round % 2 * 10ms);  // So that clicks fall in both halves of a frame.
        const Instant clicked = station.click();
        while (!next_is_loud()) {
        }
        extra_ms.push_back(in_ms(Clock::now() - clicked - look_ahead - buffer));
    }
    fmt::print("a click, with a look-ahead of {} ms: {:.0f} to {:.0f} ms beyond that and the buffer",
               look_ahead.count(), std::ranges::min(extra_ms), std::ranges::max(extra_ms));
    return verdict(std::ranges::max(extra_ms) <= in_ms(most_more));
}

bool measure_busy(const Audio& music, std::optional<std::chrono::milliseconds> look_ahead) {
    constexpr int seconds = 40;
    std::vector<std::jthread> loops(8);
    for (std::jthread& loop : loops) {
        loop = std::jthread([](const std::stop_token& stop) {
            while (!stop.stop_requested()) {
            }
        });
    }
    Station station(music, look_ahead);
    const ScratchFolder folder;
    const Instant start = Clock::now();
    const auto listener =
        ghostnote::testing::run({programs / "ghostnote-client", station.url(), "--buffer", "200", "--recover", "none",
                                 "--duration", std::to_string(seconds), "-o", folder / "heard.wav"});
    const double late_ms = in_ms(Clock::now() - start - seconds * 1s);
    station.server().signal(SIGTERM);
    const std::string log = station.server().finish().err;
    const bool told = log.find("too busy") != std::string::npos;
    fmt::print("{} beside eight busy loops: {} s of it took {:.0f} ms more; the log {} of shedding\n  {}",
               name_of(look_ahead), seconds, late_ms, told ? "tells" : "says nothing", trim(listener.err));
    return verdict(listener.status == 0 && listener.err.find("lost 0") != std::string::npos && late_ms < 2000 &&
                   log.find("in time") == std::string::npos);
}

/// A source whose clock is 500 ppm fast for twelve hours and then as slow, and a listener with a sound card. So that
/// it takes minutes, the source is mono, and is silent but for ten seconds in each ten minutes.
class VirtualDay {
public:
    explicit VirtualDay(const Audio& music) : music_(music.samples()) {
        mix_to_mono(music.interleaved, music.channels, music_);
        scheduler_.go_on_air(now_, {});
        listener_.emplace(scheduler_.encoder().stream(), ClientSettings{{.on_demand = true}},
                          NetworkSettings{.loss = {parse_loss_model("random:1"), 1}},
                          AudioOutput{.playout = &playout_});
    }

    /// Gives the time from the source to the card, at the end of the hour.
    Seconds run_hour(double speed) {
        for (const Instant end = now_ + 1h; now_ < end; now_ = std::min({next_write_, next_turn_, card_.deadline()})) {
            listener_->run_until(now_);
            if (now_ >= next_write_) {
                write(speed);
            }
            if (now_ >= next_turn_) {
                next_turn_ = scheduler_.advance(now_);
            }
            while (scheduler_.encoder().describer().work()) {
            }
            if (now_ >= card_.deadline()) {
                card_.pull(playout_);
            }
        }
        const SampleIndex made = scheduler_.encoder().encoded() * frame_samples + queue_.held_samples();
        return rtp::Samples(made - listener_->client().position() + static_cast<SampleIndex>(playout_.ring().held()));
    }

    /// The frames of silence that the server has made since the source began.
    [[nodiscard]] FrameIndex invented_frames() {
        return scheduler_.encoder().encoded() - (written_ - queue_.held_samples()) / frame_samples;
    }

private:
    void write(double speed) {
        const SampleIndex place = written_ % (SampleIndex{600} * sample_rate);
        const bool sounds = place + std::ssize(silence_) <= std::min<SampleIndex>(10 * sample_rate, std::ssize(music_));
        if (queue_.held_samples() + std::ssize(silence_) > InputQueue::capacity_samples) {
            throw Error("the source has been held up");
        }
        queue_.write(sounds ? std::span(music_).subspan(place, silence_.size()) : std::span(silence_));
        written_ += std::ssize(silence_);
        next_write_ += std::chrono::round<Instant::duration>(Seconds(rtp::Samples(silence_.size())) / speed);
    }

    std::vector<float> music_;
    std::vector<float> silence_ = std::vector<float>(1024);
    Instant now_;
    Instant next_write_;
    Instant next_turn_;
    SampleIndex written_ = 0;
    InputQueue queue_{1};
    InputScheduler scheduler_{
        {.sending = {.bitrate = 32'000}, .channels = 1, .look_ahead = default_look_ahead}, queue_, nullptr};
    Playout playout_{{.channels = 1, .resampling = Resampling::linear}};
    ghostnote::testing::VirtualCard card_{{.least_block = 1024, .most_block = 1024}, {}};
    std::optional<Simulation> listener_;
};

bool measure_day(const Audio& music) {
    const auto day = std::make_unique<VirtualDay>(music);
    std::vector<double> delays_ms;
    std::vector<double> megabytes;
    std::vector<FrameIndex> invented;
    for (int hour = 0; hour < 24; ++hour) {
        delays_ms.push_back(1000 * day->run_hour(hour < 12 ? 1 + 500e-6 : 1 - 500e-6).count());
        megabytes.push_back(resident_kilobytes_of(::getpid()) / 1000);
        invented.push_back(day->invented_frames());
    }
    const auto [least_ms, most_ms] = std::ranges::minmax(delays_ms);
    fmt::print(
        "a virtual day: {:.0f} to {:.0f} ms from source to card; {:.1f} MB after an hour and {:.1f} MB at the end; "
        "{} frames of silence put in",
        least_ms, most_ms, megabytes.front(), megabytes.back(), invented.back() - invented.front());
    return verdict(most_ms - least_ms < 80 && megabytes.back() < megabytes.front() + 2 &&
                   invented.back() == invented.front());
}

bool run_chosen(std::string_view only, const Audio& music) {
    const std::array<std::optional<std::chrono::milliseconds>, 2> kinds{std::nullopt, default_look_ahead};
    const auto wanted = [only](std::string_view name) { return only.empty() || only == name; };
    bool met = true;
    for (const auto& kind : kinds) {
        met = (!wanted("cost") || measure_cost(music, kind)) && met;
        met = (!wanted("busy") || measure_busy(music, kind)) && met;
    }
    for (const auto look_ahead : {0ms, 100ms, 500ms}) {
        met = (!wanted("delay") || measure_delay(look_ahead)) && met;
    }
    return (!wanted("day") || measure_day(music)) && met;
}

}  // namespace
}  // namespace ghostnote::benchmark

int main(int argc, char** argv) try {
    using namespace ghostnote;
    const std::string_view only = argc > 1 ? argv[1] : "";
    if (argc > 3 || (argc > 1 && only != "cost" && only != "delay" && only != "busy" && only != "day")) {
        fmt::print(stderr, "usage: ghostnote-live-benchmark [cost|delay|busy|day [MUSIC]]\n");
        return 2;
    }
    std::signal(SIGPIPE, SIG_IGN);
    return benchmark::run_chosen(only, argc > 2 ? read_audio(argv[2], {}) : compose(70, 1)) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-live-benchmark: %s\n", error.what());
    return 1;
}
