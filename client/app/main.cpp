#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "client/app/controls.hpp"
#include "client/app/flags/outputs.hpp"
#include "client/app/flags/receiving_flags.hpp"
#include "client/app/sound_card.hpp"
#include "client/app/sound_keys.hpp"
#include "client/encryption/trusted_file.hpp"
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
constexpr std::chrono::milliseconds key_interval{50};
constexpr SampleIndex seek_step = 10 * sample_rate;
constexpr std::size_t max_sdp_bytes = 64 * 1024;
constexpr double max_reconnect_seconds = 24 * 3600;

bool is_file_name(const std::string& source) {
    std::error_code unknown;
    return source.find("://") == std::string::npos &&
           (source == "-" || lower_case(source).ends_with(".sdp") || std::filesystem::exists(source, unknown));
}

struct Flags {
    std::vector<std::string> sources;
    OutputFlags outputs;
    std::optional<std::string> duration;
    std::optional<std::chrono::milliseconds> reserve;
    std::optional<std::string> ca;
    ClientSettings client;
    LossFlags loss;

    [[nodiscard]] bool names_a_file() const { return std::ranges::any_of(sources, is_file_name); }

    /// A file is not to be changed by what is typed ahead for the shell.
    [[nodiscard]] bool may_take_keys() const { return !outputs.audio && !names_a_file() && Keyboard::is_possible(); }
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
    if (flags.sources.size() > (flags.names_a_file() ? 1 : 1 + PlayQueue::max_waiting)) {
        throw UsageError("give one SDP file, or at most {} URLs", 1 + PlayQueue::max_waiting);
    }
    settings.receiver.reserve = flags.reserve.value_or(default_reserve);
    settings.receiver.on_demand = !flags.outputs.audio;
    settings.receiver.is_recording = !settings.receiver.on_demand;
    settings.receiver.with_stock = flags.may_take_keys();
    return settings;
}

SocketClient open_stream(const Flags& flags, const ClientSettings& settings, const InjectedLoss& loss,
                         const tls::Context& trusted) {
    if (!flags.names_a_file()) {
        SocketClient client(flags.sources.front(), settings, loss, trusted);
        for (const std::string& source : std::span(flags.sources).subspan(1)) {
            client.queue().add(stream_url(source));
        }
        return client;
    }
    InputFile file(flags.sources.front());
    const Bytes text = file.read(0, max_sdp_bytes + 1);
    if (text.size() > max_sdp_bytes) {
        throw Error("{}: this is not a URL, or an SDP file of at most {} bytes", file.name(), max_sdp_bytes);
    }
    return {file.name(), std::string(text.begin(), text.end()), settings, loss};
}

/// Those of the first stream. If more follow, a file is stereo if any is, and a sound card always.
int output_channels(SocketClient& client, const Flags& flags, const tls::Context& trusted) {
    int channels = client.describe().channels;
    if (!flags.outputs.audio && flags.sources.size() > 1) {
        return max_channels;
    }
    for (std::size_t next = client.queue().index() + 1; next < flags.sources.size() && channels < max_channels;
         ++next) {
        try {
            channels = SocketClient(flags.sources[next], flags.client, std::nullopt, trusted).describe().channels;
        } catch (const StreamError&) {
            channels = max_channels;  // It may be there by its turn.
        }
    }
    return channels;
}

/// Where the sound goes: a file if one is named, and otherwise the sound card.
class Output {
public:
    Output(const std::optional<std::filesystem::path>& path, int channels) : channels_(channels) {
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
            return {.sink = [&file = *file_](std::span<const float> samples) { file.write(samples); },
                    .channels = channels_};
        }
        return {.playout = card_ ? &card_->playout() : nullptr, .channels = channels_};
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
    int channels_;
    std::optional<AudioWriter> file_;
    std::optional<SoundCard> card_;
};

/// Such as "Artist - Title (Album)", cut so as to leave room for the position on a narrow terminal.
std::string describe_piece(const Cue& cue) {
    constexpr std::size_t max_bytes = 56;
    const auto& [artist, album] = cue.credits;
    return printable(fmt::format("{}{}{}{}", artist, artist.empty() ? "" : " - ", cue.title,
                                 album.empty() ? "" : " (" + album + ")"),
                     max_bytes);
}

/// The live line, and the keys.
class Terminal {
public:
    /// It takes keys if it has a sound card's playout.
    Terminal(PlayQueue& queue, Playout* playout, SoundKeys& sound_keys)
        : queue_(queue), playout_(playout), sound_keys_(sound_keys) {
        if (playout != nullptr) {
            keyboard_.emplace();
        }
        if (takes_keys()) {
            print_message(queue.waiting() > 0 ? fmt::format("{}, {}", queue_key_help, key_help)
                                              : std::string(key_help));
            print_message(sound_key_help);
        }
    }

    void update() {
        while (const auto key = keyboard_ ? keyboard_->take() : std::nullopt) {
            if (!sound_keys_.obey(*key)) {
                obey(*key);
            }
        }
        if (Clock::now() >= next_redraw_) {
            next_redraw_ = Clock::now() + redraw_interval;
            redraw();
        }
    }

    [[nodiscard]] bool takes_keys() const { return keyboard_ && Keyboard::is_present(); }
    [[nodiscard]] bool quit() const { return quit_; }

private:
    void obey(Key key) {
        ClientSession& session = queue_.current();
        if (key == Key::pause) {
            const bool paused = !session.is_paused();
            if (!paused && session.stream() != nullptr && session.stream()->description.live) {
                playout_->discard();
            }
            queue_.set_paused(paused);
            playout_->set_paused(paused);
        } else if (key == Key::quit) {
            quit_ = true;
        } else if (key != Key::next) {
            session.seek(session.position() + (key == Key::forward ? seek_step : -seek_step));
            playout_->discard();
        } else if (queue_.waiting() > 0) {
            queue_.skip(Clock::now());
            playout_->discard();
        }
    }

    void redraw() const {
        const ClientSession& session = queue_.current();
        if (session.cue() == nullptr) {
            return;
        }
        const auto time = [](SampleIndex samples) { return clock_time(static_cast<double>(samples) / sample_rate); };
        const auto& length = session.stream()->description.samples;
        const std::string reserve =
            session.stream()->has_reserve() ? fmt::format("  +{:.0f} s", Seconds(session.held()).count()) : "";
        show_live_line(fmt::format("{}  {}{}  {}{}{}{}", describe_piece(*session.cue()), time(session.position()),
                                   length ? " / " + time(*length) : "", session.is_paused() ? "paused  " : "",
                                   sound_keys_.mixer().is_stock() ? "stock Opus  " : "", summarise(queue_.stats()),
                                   reserve));
    }

    PlayQueue& queue_;
    Playout* playout_;
    SoundKeys& sound_keys_;
    std::optional<Keyboard> keyboard_;
    Clock::time_point next_redraw_;
    bool quit_ = false;
};

void play(SocketClient& client, AudioOutput input, const Output& output, const Flags& flags) {
    const bool has_keys = flags.may_take_keys();
    SoundKeys sound_keys(client, flags.loss, flags.client);
    input.mixer = has_keys ? &sound_keys.mixer() : nullptr;
    Terminal terminal(client.queue(), has_keys ? input.playout : nullptr, sound_keys);
    catch_stop_signals();  // After the keyboard, whose handlers then have the last word.
    const auto on_turn = [&] {
        output.check();
        terminal.update();
    };
    client.play(input, {on_turn, [&] { return stop_requested() || terminal.quit(); }, print_warning,
                        terminal.takes_keys() ? key_interval : batch_time});
    if (input.playout != nullptr && !client.queue().current().is_finished()) {
        input.playout->discard();
    }
}

void receive(const Flags& flags) {
    const ClientSettings settings = client_settings(flags);
    const InjectedLoss loss{downlink_pattern(flags.loss), uplink_pattern(flags.loss)};
    check_outputs(flags.outputs, {flags.loss.trace, flags.ca,
                                  flags.names_a_file() ? std::optional(flags.sources.front()) : std::nullopt});
    const tls::Context trusted = flags.ca ? read_trusted(*flags.ca) : nullptr;
    StatsFile stats_file(flags.outputs);
    TraceFile trace_file(flags.outputs);
    SocketClient client = open_stream(flags, settings, loss, trusted);
    Output output(flags.outputs.audio, output_channels(client, flags, trusted));
    AudioOutput input = output.input();
    input.on_frame = [&trace_file](const PlayedFrame& played) { trace_file.note(played); };
    const auto keep_what_was_played = [&] {
        show_live_line("");
        output.finish();
        stats_file.commit(client.stats());
        trace_file.commit();
    };
    try {
        play(client, std::move(input), output, flags);
    } catch (const StreamError&) {
        if (client.stats().total_frames() > 0) {
            keep_what_was_played();
        }
        throw;
    }
    keep_what_was_played();
    print_message(summarise(client.stats()));
    if (client.failed_streams() > 0) {
        throw Error("{} of the {} streams could not be played", client.failed_streams(), flags.sources.size());
    }
}

void define(Command program) {
    Flags& flags = program.set_work(receive);
    program.add_argument(
        "URL", "Streams to play in turn, as ghostnote-server prints them, or the SDP file of any RTP/Opus stream",
        flags.sources);
    add_output_flags(program, flags.outputs)
        .describe("Write the sound to a file, or to standard output with -, and not to the sound card");
    program.add_text("--duration", "SECONDS", "Stop each stream after this much sound", flags.duration);
    program.add_number("--start", "SECONDS", {.most = static_cast<double>(max_track_samples) / sample_rate},
                       "Begin this far into the first track",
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
    program.add_text("--ca", "FILE", "For rtsps://, trust the certificates in this PEM file, and not the system's",
                     flags.ca);
    add_receiving_flags(program, flags.client.receiver);
    add_reserve_flag(program, std::to_string(default_reserve.count()), flags.reserve);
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
                    "ghostnote-client rtsps://music.example:8554/song --ca cert.pem\n"
                    "ghostnote-client stream.sdp"},
        ghostnote::define);
}
