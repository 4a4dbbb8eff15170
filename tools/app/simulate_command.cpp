#include <array>
#include <chrono>
#include <string>

#include "client/app/flags/outputs.hpp"
#include "client/app/flags/receiving_flags.hpp"
#include "common/cli/command.hpp"
#include "common/cli/console.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/audio_writer.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "server/live/recording.hpp"
#include "server/live/settings.hpp"
#include "tools/app/commands.hpp"
#include "tools/lab/simulate/pcap.hpp"
#include "tools/lab/simulate/simulation.hpp"

namespace ghostnote {
namespace {

struct SimulateFlags {
    std::string input;
    OutputFlags outputs;
    SendingFlags sending;
    bool live = false;
    std::chrono::milliseconds look_ahead = default_look_ahead;
    ReceiverSettings receiver;
    std::optional<std::chrono::milliseconds> reserve;
    LossFlags loss;
    std::chrono::milliseconds round_trip = NetworkSettings().round_trip;
    std::chrono::milliseconds jitter{0};
    std::optional<LinkSettings> link;
};

Track load(const SimulateFlags& flags) {
    ProgressBar bar("analysing " + flags.input);
    if (flags.live) {
        AudioReader reader(flags.input, print_warning);
        return record_live(reader, title_of(reader.title(), flags.input), analysis_settings(flags.sending),
                           flags.look_ahead, bar.progress());
    }
    return load_track(flags.input, flags.sending, print_warning, bar.progress());
}

Stats play_into(AudioWriter& writer, TraceFile& trace_file, const Track& track, const SimulationSettings& settings,
                LinkCounts& link) {
    ProgressBar bar("simulating");
    return simulate(track, settings,
                    {.sink = [&](std::span<const float> samples) { writer.write(samples); },
                     .on_frame = [&](const PlayedFrame& played) { trace_file.note(played); }},
                    bar.progress(), &link);
}

void simulate_file(const SimulateFlags& flags) {
    SimulationSettings settings{.receiver = flags.receiver,
                                .network = {.round_trip = flags.round_trip,
                                            .loss = downlink_pattern(flags.loss),
                                            .uplink_loss = uplink_pattern(flags.loss),
                                            .jitter = flags.jitter,
                                            .jitter_seed = flags.loss.seed,
                                            .link = flags.link}};
    // A reserve changes which packets a trace loses, so it is not kept unless it, or a real link, is asked for.
    settings.receiver.reserve =
        flags.reserve.value_or(flags.link && !flags.live ? default_reserve : std::chrono::seconds(0));
    if (flags.live && settings.receiver.reserve.count() > 0) {
        print_warning("live sound cannot be read ahead, so no reserve is kept");
        settings.receiver.reserve = {};
    }
    check_outputs(flags.outputs, {flags.input, flags.loss.trace});
    StatsFile stats_file(flags.outputs);
    TraceFile trace_file(flags.outputs);
    std::optional<PcapWriter> capture;
    if (flags.outputs.capture) {
        capture.emplace(*flags.outputs.capture);
    }
    const Track track = load(flags);
    if (capture) {
        settings.network.tap = [&writer = *capture](const TappedDatagram& datagram) { writer.write(datagram); };
    }
    if (flags.receiver.recovery == Recovery::fec && flags.sending.expected_loss.empty() && track.protection.empty()) {
        print_warning("--recover fec has no redundancy to use; --expect-loss makes some");
    }
    AudioWriter writer(flags.outputs.audio.value_or("-"), track.facts.channels);
    LinkCounts link;
    const Stats stats = play_into(writer, trace_file, track, settings, link);
    writer.commit();
    const std::array<NamedCount, 2> link_counts{
        {{"offered_bytes", link.offered}, {"overflowed_bytes", link.overflowed}}};
    stats_file.commit(stats, std::span(link_counts).first(flags.link ? link_counts.size() : 0));
    trace_file.commit();
    if (capture) {
        capture->commit();
    }
    if (count_standard_outputs(flags.outputs) == 0) {
        print_result(summarise(stats) + '\n');
    }
}

void add_delay(Command command, const std::string& name, std::string_view help, std::chrono::milliseconds& delay) {
    command.group("Network").add_number(name, "MS", {.least = 0, .most = max_simulated_delay.count(), .whole = true},
                                        fmt::format("{} (default {})", help, delay.count()), [&delay](double ms) {
                                            delay = std::chrono::milliseconds(static_cast<int>(ms));
                                        });
}

}  // namespace

void add_simulate_command(Command program) {
    Command command = program.add_command(
        {.name = "simulate",
         .summary = "Write what a listener would hear over a lossy network, without waiting for it",
         .example = "ghostnote simulate song.flac --loss burst:10:4 -o heard.wav --stats stats.json"});
    SimulateFlags& flags = command.set_work(simulate_file);
    command.add_argument("INPUT", "An audio file or a prepared track", flags.input);
    add_output_flags(command, flags.outputs).required();
    command.add_text("--pcap", "FILE", "Write the client's datagrams as a capture for Wireshark",
                     flags.outputs.capture);
    add_sending_flags(command, flags.sending);
    Command sending = command.group("Sending");
    const Flag live =
        sending.add_switch("--live", "Treat the file as a live input, which is described as it goes", flags.live);
    add_look_ahead_flag(sending, flags.look_ahead).needs(live);
    add_receiving_flags(command, flags.receiver);
    add_reserve_flag(command, fmt::format("{} with --link, and otherwise 0", default_reserve.count()), flags.reserve);
    add_loss_flags(command, flags.loss);
    add_delay(command, "--rtt", "The round trip", flags.round_trip);
    add_delay(command, "--jitter", "Each datagram is late by up to this much, at random", flags.jitter);
    command.group("Network").add_text(
        "--link", "KBPS[:QUEUE_MS]",
        fmt::format("A cap on all that goes to the client, behind a queue (default {} ms)",
                    LinkSettings().queue.count()),
        [&flags](std::string_view text) { flags.link = parse_link(text); });
}

}  // namespace ghostnote
