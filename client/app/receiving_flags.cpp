#include "client/app/receiving_flags.hpp"

#include <string>

#include <CLI/CLI.hpp>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/cli/choice.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

std::uint64_t whole_number(std::string_view text, std::uint64_t most) {
    const auto number = parse_integer<std::uint64_t>(text);
    if (!number || *number > most) {
        throw Error("\"{}\" is not a whole number from 0 to {}", text, most);
    }
    return *number;
}

}  // namespace

CLI::Option& add_output_options(CLI::App& command, OutputFlags& flags) {
    CLI::Option& audio =
        add_text_option(command, "-o,--output", "FILE", "Write the sound to a file, or to standard output with -",
                        [&](std::string_view text) { flags.audio = text; });
    add_text_option(command, "--stats", "FILE", "Write counts of frames and bytes as JSON",
                    [&](std::string_view text) { flags.stats = text; });
    add_text_option(command, "--record-trace", "FILE", "Write which packets were lost or late, for --trace to replay",
                    [&](std::string_view text) { flags.trace = text; });
    return audio;
}

void add_receiving_options(CLI::App& command, ReceiverSettings& settings) {
    const std::string group = "Receiving";
    add_text_option(
        command, "--buffer", "MS",
        fmt::format("A fixed delay before playing (by default it starts at {} and adapts)", default_buffer.count()),
        [&](std::string_view text) { settings.buffer.emplace(whole_number(text, max_buffer.count())); })
        .group(group);
    add_text_option(command, "--conceal", "METHOD",
                    fmt::format("How lost frames are filled: {} (default auto)", list_names(method_names)),
                    [&](std::string_view text) { settings.method = choose(method_names, text); })
        .group(group);
    add_text_option(command, "--recover", "WAY",
                    fmt::format("How lost packets are got back: {} (default auto)", list_names(recovery_names)),
                    [&](std::string_view text) { settings.recovery = choose(recovery_names, text); })
        .group(group);
    command
        .add_flag_callback(
            "--low-power", [&] { settings.effort = low_power; }, "Conceal in half the time, and a little less well")
        ->group(group);
}

void add_loss_options(CLI::App& command, LossFlags& flags) {
    const std::string group = "Loss";
    const auto take_model = [&](std::string_view text) {
        flags.model = read_loss_flag(text);
        flags.model_name = text;
    };
    CLI::Option& loss = add_text_option(command, "--loss", "MODEL",
                                        fmt::format("Lose packets, in percent: {}", loss_model_forms), take_model);
    loss.group(group);
    add_text_option(command, "--trace", "FILE", "Lose the packets whose lines in this file are 1",
                    [&](std::string_view text) { flags.trace = text; })
        .excludes(&loss)
        ->group(group);
    add_text_option(command, "--uplink-loss", "MODEL", "Lose datagrams from client to server, by such a model",
                    [&](std::string_view text) { flags.uplink_model = read_loss_flag(text); })
        .group(group);
    add_seed_option(command, flags.seed).group(group);
}

CLI::Option& add_seed_option(CLI::App& command, std::uint64_t& seed) {
    return add_text_option(command, "--seed", "N",
                           fmt::format("Picks the pattern of the losses (default {})", default_loss_seed),
                           [&](std::string_view text) { seed = whole_number(text, UINT64_MAX); });
}

LossPattern downlink_pattern(const LossFlags& flags) {
    return {flags.trace ? read_trace(*flags.trace) : flags.model, flags.seed};
}

LossPattern uplink_pattern(const LossFlags& flags) {
    return {flags.uplink_model, Random(flags.seed).bits()};
}

}  // namespace ghostnote
