#include <cmath>
#include <optional>
#include <string>

#include <CLI/CLI.hpp>

#include "client/driver/client.hpp"
#include "client/options/outputs.hpp"
#include "client/options/receiving.hpp"
#include "client/output/sound_card.hpp"
#include "client/output/stop_signal.hpp"
#include "common/base/scan.hpp"
#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "common/files/audio_writer.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {
namespace {

constexpr int frames_between_redraws = 5;

struct Flags {
    std::string url;
    OutputFlags outputs;
    std::optional<std::string> duration;
    ReceiverSettings receiver;
    LossFlags loss;
};

ClientSettings client_settings(const Flags& flags) {
    ReceiverSettings receiver = flags.receiver;
    if (flags.duration) {
        const double samples = std::round(parse_real(*flags.duration).value_or(0) * sample_rate);
        if (samples < 1) {
            throw UsageError("--duration: \"{}\" is not a number of seconds above 0", *flags.duration);
        }
        receiver.max_samples = static_cast<SampleIndex>(std::min<double>(samples, max_track_samples));
    }
    return {.receiver = receiver, .loss = downlink_pattern(flags.loss)};
}

/// Where the sound goes: a file if one is named, and otherwise the sound card.
class Output {
public:
    Output(const std::optional<std::filesystem::path>& path, int channels) {
        if (path) {
            file_.emplace(*path, channels);
            return;
        }
        try {
            card_.emplace(channels);
        } catch (const Error& error) {
            throw Error("{}; use -o FILE to write the sound to a file, or -o - for standard output", error.what());
        }
    }

    void write(std::span<const float> samples) {
        if (file_) {
            file_->write(samples);
        } else if (card_) {
            card_->write(samples);
        }
    }

    void finish() {
        if (file_) {
            file_->commit();
        } else if (card_) {
            card_->drain();
        }
    }

private:
    std::optional<AudioWriter> file_;
    std::optional<SoundCard> card_;
};

void show_position(SampleIndex position, std::optional<SampleIndex> length, const Stats& stats) {
    if (stats.total_frames() % frames_between_redraws == 0) {
        const auto time = [](SampleIndex samples) { return clock_time(static_cast<double>(samples) / sample_rate); };
        show_live_line(fmt::format("{}{}  {}", time(position), length ? " / " + time(*length) : "", summarise(stats)));
    }
}

void listen(const Flags& flags) {
    const ClientSettings settings = client_settings(flags);
    check_outputs(flags.outputs, {flags.loss.trace});
    StatsFile stats_file(flags.outputs);
    Client client(flags.url, settings);
    Output output(flags.outputs.audio, client.description().channels);
    const auto keep_what_was_played = [&] {
        show_live_line("");
        output.finish();
        stats_file.commit(client.stats());
    };
    catch_stop_signals();
    try {
        client.play(
            {.sink = [&](std::span<const float> samples) { output.write(samples); },
             .on_frame = [&](SampleIndex position,
                             const Stats& stats) { show_position(position, client.description().samples, stats); },
             .should_stop = stop_requested,
             .warn = print_warning});
    } catch (const StreamError&) {
        if (client.stats().total_frames() > 0) {
            keep_what_was_played();
        }
        throw;
    }
    keep_what_was_played();
    print_message(summarise(client.stats()));
}

void define(CLI::App& program, Flags& flags) {
    program.add_option("URL", flags.url, "A stream, as ghostnote-server prints it")->required()->type_name("");
    add_output_options(program, flags.outputs)
        .description("Write the sound to a file, or to standard output with -, and not to the sound card");
    program.add_option("--duration", flags.duration, "Stop after this much sound")->type_name("SECONDS");
    add_receiving_options(program, flags.receiver);
    add_loss_options(program, flags.loss);
    program.callback([&] { listen(flags); });
}

}  // namespace
}  // namespace ghostnote

int main(int argc, char** argv) {
    ghostnote::Flags flags;
    return ghostnote::run_program(
        argc, argv,
        {.name = "ghostnote-client",
         .summary = "Plays a stream from ghostnote-server, and rebuilds the packets that are lost on the way.",
         .example = "ghostnote-client rtsp://127.0.0.1:8554/song\n"
                    "ghostnote-client rtsp://127.0.0.1:8554/song --loss burst:10:4 -o heard.wav --stats stats.json"},
        [&](CLI::App& program) { ghostnote::define(program, flags); });
}
