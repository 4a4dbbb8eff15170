#include "server/app/broadcast.hpp"

#include <utility>

#include "common/cli/console.hpp"
#include "common/files/output_file.hpp"
#include "server/app/flags/sending_flags.hpp"
#include "server/live/radio_scheduler.hpp"

namespace ghostnote {
namespace {

void add_live_flags(Command command, BroadcastFlags& flags) {
    command.add_switch("--radio", "Play the inputs as one shared stream, round and round, without gaps", flags.radio);
    const Flag live =
        command.add_text("--live", "SOURCE",
                         "Send live sound from - (standard input), a FIFO, card, card:NAME, an http(s):// "
                         "stream, or icecast (a source client on --http). Any inputs play while it is away",
                         flags.live);
    command
        .add_text("--format", "RATE:BITS:CHANNELS", "Of raw little-endian PCM, such as 44100:16:2; BITS may be f",
                  [&flags](std::string_view text) { flags.format = parse_pcm_format(text); })
        .needs(live);
    add_look_ahead_flag(command, flags.look_ahead).needs(live);
}

void add_multicast_flags(Command command, BroadcastFlags& flags) {
    const Flag group =
        command.add_text("--multicast", "ADDRESS:PORT", "Also send the radio or the live sound to this group",
                         [&flags](std::string_view text) { flags.group = parse_group(text); });
    command.add_text("--sdp", "FILE", "Write the description that a player needs to join the group", flags.sdp_file)
        .needs(group);
    command
        .add_number("--ttl", "N", {.least = 0, .most = 255, .whole = true},
                    fmt::format("The group's time to live (default {}: it crosses no router)", flags.ttl), flags.ttl)
        .needs(group);
    command
        .add_text("--multicast-interface", "NAME", "The network to send it on (default: as the group is routed)",
                  flags.interface_name)
        .needs(group);
}

/// The stream is on the air before its source has said what it has, and must suit any source that comes later.
int live_channels(const BroadcastFlags& flags) {
    return flags.format && flags.format->channels == 1 ? 1 : max_channels;
}

}  // namespace

void add_broadcast_flags(Command program, BroadcastFlags& flags) {
    add_live_flags(program.group("Broadcast"), flags);
    add_multicast_flags(program.group("Broadcast"), flags);
}

void check_broadcast_flags(const BroadcastFlags& flags, bool has_inputs, bool has_http) {
    if (!has_inputs && (!flags.live || flags.radio)) {
        throw UsageError("INPUT is required{}", flags.radio ? "" : ", unless --live gives a source");
    }
    if (flags.group && !flags.radio && !flags.live) {
        throw UsageError("--multicast sends one shared stream, so it needs --radio or --live");
    }
    if (flags.live && flags.live->empty()) {
        throw UsageError("--live needs a source, such as - for standard input");
    }
    if (flags.live == "icecast" && !has_http) {
        throw UsageError("--live icecast needs --http, which is where the source client connects");
    }
}

RunningBroadcast::RunningBroadcast(const BroadcastFlags& flags, const std::vector<std::string>& inputs,
                                   const SendingFlags& sending, const std::string& admin_token,
                                   const std::function<void(std::exception_ptr)>& on_failure) {
    std::optional<OutputFile> sdp_file;
    if (flags.sdp_file) {
        for (const std::string& input : inputs) {
            refuse_overwriting(input, *flags.sdp_file);
        }
        sdp_file.emplace(*flags.sdp_file);
    }
    if (flags.group) {
        multicast_.emplace(
            MulticastSettings{{flags.group->address, flags.group->port, flags.ttl}, flags.interface_name});
    }
    auto playlist = inputs.empty() ? nullptr
                                   : std::make_unique<Playlist>(list_tracks(inputs, print_warning), print_warning,
                                                                flags.live ? live_channels(flags) : 0);
    const BroadcastSettings settings{.sending = analysis_settings(sending),
                                     .channels = playlist ? playlist->channels() : live_channels(flags),
                                     .one_way = multicast_.has_value()};
    auto reader =
        playlist ? std::make_unique<PlaylistReader>(std::move(playlist), PlaylistReader::Reading::ahead) : nullptr;
    broadcaster_ = std::make_unique<Broadcaster>(
        flags.live ? open_input(flags, settings, std::move(reader), admin_token, on_failure)
                   : std::make_unique<RadioScheduler>(settings, std::move(reader)));

    Broadcaster::Calls calls{.warn = print_warning, .on_failure = on_failure};
    std::string description;
    if (multicast_) {
        description = multicast_->begin(source(), std::chrono::steady_clock::now());
        calls.after_sealing = [&group = *multicast_](Instant now) { group.send(now); };
        calls.fault = [&group = *multicast_] { return group.failure(); };
    }
    broadcaster_->start(std::move(calls));
    if (sdp_file) {
        sdp_file->write(description);
        sdp_file->commit();
    }
}

std::unique_ptr<Scheduler> RunningBroadcast::open_input(const BroadcastFlags& flags, BroadcastSettings settings,
                                                        std::unique_ptr<PlaylistReader> fallback,
                                                        const std::string& admin_token,
                                                        const std::function<void(std::exception_ptr)>& on_failure) {
    const char* const instead = fallback ? "the radio" : "silence";
    const auto ended = [on_failure, instead](const std::exception_ptr& error) {
        error ? on_failure(error) : print_message(fmt::format("standard input has ended; listeners get {}", instead));
    };
    InputQueue& queue = queue_.emplace(settings.channels);
    settings.look_ahead = flags.look_ahead;
    auto scheduler = std::make_unique<InputScheduler>(settings, queue, std::move(fallback));
    input_.emplace(LiveInputSettings{flags.live.value_or(""), flags.format, admin_token, !flags.has_tls}, queue,
                   print_message, ended);
    queue_closer_.reset(&queue);
    return scheduler;
}

CatalogueSummary RunningBroadcast::summary() const {
    return {.items = {{name(), source()->info().facts.title}}, .playable = 1, .health = broadcaster_->health()};
}

void RunningBroadcast::stop() {
    broadcaster_->stop_encoding();
    if (multicast_) {
        multicast_->say_goodbye(std::chrono::steady_clock::now());
    }
}

}  // namespace ghostnote
