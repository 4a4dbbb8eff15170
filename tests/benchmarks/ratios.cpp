// Measures what repair costs, as ratios against the stock Opus tools in the same run.
//
//     ghostnote-benchmark [FILE]

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <string>
#include <vector>

#include <fmt/format.h>
#include <malloc.h>

#include "client/receiver/header_receiver.hpp"
#include "client/receiver/receiver.hpp"
#include "common/base/error.hpp"
#include "common/base/parallel.hpp"
#include "common/base/random.hpp"
#include "common/conceal/repairing_decoder.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/analyse.hpp"
#include "tests/benchmarks/cost.hpp"
#include "tests/support/datagrams.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/scratch.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

void save(const std::filesystem::path& path, const Audio& audio, int times) {
    AudioWriter writer(path, audio.channels);
    for (int i = 0; i < times; ++i) {
        writer.write(audio.interleaved);
    }
    writer.commit();
}

void report(std::string_view what, double figure, std::string_view limit) {
    fmt::print("{:<58} {:>7.2f}   {}\n", what, figure, limit);
    std::fflush(stdout);
}

void measure_programs(const Audio& audio) {
    const ScratchFolder scratch;
    const auto file = [&scratch](const char* name) { return scratch / name; };
    const std::string ghostnote = program_file("ghostnote");
    const auto prepare = [&](const char* input, const char* threads) -> std::vector<std::string> {
        return {ghostnote, "prepare", file(input), "-o", file("track.opus"), "--threads", threads};
    };
    save(file("once.wav"), audio, 1);

    const Cost stock_encode = cost_of({"opusenc", "--quiet", "--bitrate", "96", file("once.wav"), file("stock.opus")});
    const Cost encode = cost_of(prepare("once.wav", "1"));
    report("prepare over opusenc, processor time", encode.processor_seconds / stock_encode.processor_seconds,
           "at most 20");
    const std::string cores = std::to_string(thread_count(0));
    report("prepare, speed-up on " + cores + " cores",
           encode.wall_seconds / cost_of(prepare("once.wav", cores.c_str())).wall_seconds, "");

    const Cost stock_decode =
        cost_of({"opusdec", "--quiet", "--rate", "48000", "--float", file("track.opus"), file("out.wav")});
    const Cost decode = cost_of(
        {ghostnote, "simulate", file("track.opus"), "--loss", "random:10", "--recover", "none", "-o", file("out.wav")});
    report("simulate at 10% loss over opusdec, processor time",
           decode.processor_seconds / stock_decode.processor_seconds, "at most 5");

    constexpr int times = 6;
    save(file("long.wav"), audio, times);
    const Cost long_encode = cost_of(prepare("long.wav", "1"), 1);
    report("prepare, time a second at six times the length",
           long_encode.processor_seconds / times / encode.processor_seconds, "1 is linear");
    report("prepare, peak memory in MB", static_cast<double>(children_usage().ru_maxrss) / 1e3, "");
}

/// Plays the track with a share of its packets lost, and lowers each frame's time to this run's if that was less.
void time_frames(const Track& track, const Effort& effort, double loss, std::vector<double>& seconds) {
    RepairingDecoder decoder({.channels = track.facts.channels, .effort = effort});
    HeaderReceiver header(false, false);
    header.receive(codebook_part, track.header[codebook_part]);
    std::vector<float> out(std::size_t{frame_samples} * track.facts.channels);
    for (FrameIndex frame = 0; frame < track.packets.size(); ++frame) {
        std::array<ByteView, 1 + RepairingDecoder::max_look_ahead_frames> packets;
        for (FrameIndex ahead = 0; ahead < std::ssize(packets) && frame + ahead < track.packets.size(); ++ahead) {
            packets[ahead] = Random(frame + ahead).chance(loss) ? ByteView() : track.packets[frame + ahead];
        }
        const std::clock_t start = std::clock();
        if (frame % section_frames == 0) {
            header.receive(part_of(frame), track.header[part_of(frame)]);
        }
        decoder.decode(frame, packets, header.descriptions_at(frame), out);
        seconds[frame] = std::min(seconds[frame], static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
}

std::size_t heap_bytes() {
    const auto heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

std::vector<double> frame_seconds(const Track& track, const Effort& effort, double loss) {
    std::vector<double> seconds(track.packets.size(), unmeasured);
    for (int i = 0; i < repeats; ++i) {
        time_frames(track, effort, loss, seconds);
    }
    return seconds;
}

/// The time of the frames that are lost at 10% loss.
double concealment_seconds(const Track& track, const Effort& effort) {
    constexpr double loss = 0.1;
    const std::vector<double> seconds = frame_seconds(track, effort, loss);
    double sum = 0;
    for (std::size_t frame = 0; frame < seconds.size(); ++frame) {
        sum += Random(frame).chance(loss) ? seconds[frame] : 0;
    }
    return sum;
}

double receiver_megabytes(const Track& track, const Effort& effort) {
    const std::size_t before = heap_bytes();
    const auto receiver =
        std::make_unique<Receiver>(Stream{description_of(track)}, ReceiverSettings{.effort = effort}, Instant());
    return static_cast<double>(heap_bytes() - before) / 1e6;
}

void measure_decoder(const Audio& audio) {
    MemorySource source(audio);
    const Track track = analyse(source, "", {});
    report("slowest frame at 30% loss over its 20 ms",
           std::ranges::max(frame_seconds(track, {}, 0.3)) / Seconds(frame_duration).count(), "under 0.25");
    report("concealment time, low power over full",
           concealment_seconds(track, low_power) / concealment_seconds(track, {}), "at most 0.5");
    report("a receiver, in MB", receiver_megabytes(track, {}), "at most 16");
    report("a low-power receiver, in MB", receiver_megabytes(track, low_power), "");
}

Audio read_input(const char* path) {
    AudioReader reader(path, [](std::string_view warning) { fmt::print(stderr, "{}\n", warning); });
    Audio audio{.channels = reader.channels()};
    audio.interleaved.resize(std::size_t{60} * sample_rate * audio.channels);  // a minute at most
    audio.interleaved.resize(reader.read(audio.interleaved) * audio.channels);
    return audio;
}

}  // namespace
}  // namespace ghostnote::testing

int main(int argc, char** argv) try {
    const ghostnote::Audio audio = argc > 1 ? ghostnote::testing::read_input(argv[1]) : ghostnote::compose(30, 1);
    ghostnote::testing::measure_programs(audio);
    ghostnote::testing::measure_decoder(audio);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "ghostnote-benchmark: %s\n", error.what());
    return 1;
}
