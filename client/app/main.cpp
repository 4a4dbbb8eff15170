#include <cmath>
#include <optional>
#include <string>

#include "client/app/controls.hpp"
#include "client/app/flags/outputs.hpp"
#include "client/app/flags/receiving_flags.hpp"
#include "client/app/sound_card.hpp"
#include "client/net/socket_client.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_writer.hpp"
#include "common/files/input_file.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds redraw_interval{100};
constexpr SampleIndex seek_step = 10 * sample_rate;
constexpr std::size_t max_sdp_bytes = 64 * 1024;
constexpr double max_reconnect_seconds = 24 * 3600;

struct Flags {
    std::string source;
    OutputFlags outputs;
    std::optional<std::string> duration;
    ClientSettings client;
    LossFlags loss;

    [[nodiscard]] bool names_a_file() const {
        std::error_code unknown;
        return source.find("://") == std::string::npos &&
               (source == "-" || lower_case(source).ends_with(".sdp") || std::filesystem::exists(source, unknown));
    }
};

ClientSettings client_settings(const Flags& flags) {
    ClientSettings settings = flags.client;
    if (flags.duration) {
        const double samples = std::round(parse_real(*flags.duration).value_or(0) * sample_rate);
        if (samples < 1) {
            throw UsageError("--duration: \"{}\" is not a number of seconds above 0", *flags.duration);
        }
        settings.receiver.max_samples = static_cast<SampleIndex>(std::min<double>(samples, max_track_samples));
    }
    if (flags.names_a_file() && (settings.start > 0 || settings.interleaved)) {
        throw UsageError("--start and --tcp need an rtsp:// URL, not an SDP file");
    }
    settings.receiver.on_demand = !flags.outputs.audio;
    return settings;
}

SocketClient open_stream(const Flags& flags, const ClientSettings& settings, const InjectedLoss& loss) {
    if (!flags.names_a_file()) {
        return {flags.source, settings, loss};
    }
    InputFile file(flags.source);
    const Bytes text = file.read(0, max_sdp_bytes + 1);
    if (text.size() > max_sdp_bytes) {
        throw Error("{}: this is not a URL, or an SDP file of at most {} bytes", file.name(), max_sdp_bytes);
    }
    return {file.name(), std::string(text.begin(), text.end()), settings, loss};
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

    [[nodiscard]] AudioOutput input() {
        if (file_) {
            return {.sink = [&file = *file_](std::span<const float> samples) { file.write(samples); }};
        }
        return {.playout = card_ ? &card_->playout() : nullptr};
    }

    void check() const {
        if (card_) {
            card_->check_running();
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

/// The live line, and the keys.
class Terminal {
public:
    Terminal(ClientSession& session, bool takes_keys) : session_(session) {
        if (takes_keys) {
            keyboard_.emplace();
            if (Keyboard::is_present()) {
                print_message(key_help);
            }
        }
    }

    void update() {
        while (const auto key = keyboard_ ? keyboard_->take() : std::nullopt) {
            obey(*key);
        }
        if (Clock::now() >= next_redraw_) {
            next_redraw_ = Clock::now() + redraw_interval;
            redraw();
        }
    }

    [[nodiscard]] bool quit() const { return quit_; }

private:
    void obey(Key key) {
        if (key == Key::pause) {
            session_.set_paused(!session_.is_paused());
        } else if (key == Key::quit) {
            quit_ = true;
        } else {
            session_.seek(session_.position() + (key == Key::forward ? seek_step : -seek_step));
        }
    }

    void redraw() const {
        const auto time = [](SampleIndex samples) { return clock_time(static_cast<double>(samples) / sample_rate); };
        const auto& length = session_.stream()->description.samples;
        show_live_line(fmt::format("{}{}  {}{}", time(session_.position()), length ? " / " + time(*length) : "",
                                   session_.is_paused() ? "paused  " : "", summarise(session_.stats())));
    }

    ClientSession& session_;
    std::optional<Keyboard> keyboard_;
    Clock::time_point next_redraw_;
    bool quit_ = false;
};

void play(SocketClient& client, const AudioOutput& input, const Output& output, const Flags& flags) {
    // A file is not to be changed by what is typed ahead for the shell.
    Terminal terminal(client.session(), !flags.outputs.audio && !flags.names_a_file());
    catch_stop_signals();  // After the keyboard, whose handlers then have the last word.
    const auto on_turn = [&] {
        output.check();
        terminal.update();
    };
    client.play(input, {on_turn, [&] { return stop_requested() || terminal.quit(); }, print_warning});
}

void receive(const Flags& flags) {
    const ClientSettings settings = client_settings(flags);
    const InjectedLoss loss{downlink_pattern(flags.loss), uplink_pattern(flags.loss)};
    check_outputs(flags.outputs, {flags.loss.trace, flags.names_a_file() ? std::optional(flags.source) : std::nullopt});
    StatsFile stats_file(flags.outputs);
    TraceFile trace_file(flags.outputs);
    SocketClient client = open_stream(flags, settings, loss);
    Output output(flags.outputs.audio, client.describe().channels);
    AudioOutput input = output.input();
    input.on_frame = [&trace_file](const PlayedFrame& played) { trace_file.note(played); };
    const auto keep_what_was_played = [&] {
        show_live_line("");
        output.finish();
        stats_file.commit(client.stats());
        trace_file.commit();
    };
    try {
        play(client, input, output, flags);
    } catch (const StreamError&) {
        if (client.stats().total_frames() > 0) {
            keep_what_was_played();
        }
        throw;
    }
    keep_what_was_played();
    print_message(summarise(client.stats()));
}

void define(Command program) {
    Flags& flags = program.set_work(receive);
    program.add_argument("URL", "A stream, as ghostnote-server prints it, or the SDP file of any RTP/Opus stream",
                         flags.source);
    add_output_flags(program, flags.outputs)
        .describe("Write the sound to a file, or to standard output with -, and not to the sound card");
    program.add_text("--duration", "SECONDS", "Stop after this much sound", flags.duration);
    program.add_number("--start", "SECONDS", {.most = static_cast<double>(max_track_samples) / sample_rate},
                       "Begin this far into the track",
                       [&](double seconds) { flags.client.start = std::llround(seconds * sample_rate); });
    program.add_number("--reconnect", "SECONDS", {.most = max_reconnect_seconds},
                       fmt::format("Give up on a lost stream after this long (default {:g})",
                                   Seconds(flags.client.limits.reconnect).count()),
                       [&](double seconds) {
                           flags.client.limits.reconnect =
                               std::chrono::ceil<std::chrono::milliseconds>(Seconds(seconds));
                       });
    program.add_switch("--tcp", "Take the audio inside the RTSP connection, without trying UDP first",
                       flags.client.interleaved);
    add_receiving_flags(program, flags.client.receiver);
    add_loss_flags(program, flags.loss);
}

}  // namespace
}  // namespace ghostnote

int main(int argc, char** argv) {
    return ghostnote::run_program(
        argc, argv,
        {.name = "ghostnote-client",
         .summary = "Plays a stream from ghostnote-server, and rebuilds the packets that are lost on the way.",
         .example = "ghostnote-client rtsp://127.0.0.1:8554/song\n"
                    "ghostnote-client rtsp://127.0.0.1:8554/song --loss burst:10:4 -o heard.wav --stats stats.json\n"
                    "ghostnote-client stream.sdp"},
        ghostnote::define);
}
