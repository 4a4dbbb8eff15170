#include "client/options/receiving.hpp"

#include <string>

#include <CLI/CLI.hpp>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/loss/trace.hpp"

namespace ghostnote {
namespace {

constexpr std::array<std::pair<std::string_view, Recovery>, 4> recovery_names{
    {{"none", Recovery::none}, {"nack", Recovery::nack}, {"fec", Recovery::fec}, {"auto", Recovery::automatic}}};

/// Adds a flag whose text goes to `read`. An `Error` from that is wrong usage.
template <typename Read>
CLI::Option* add_flag(CLI::App& command, const std::string& name, const std::string& help, Read read) {
    const auto read_or_refuse = [name, read](const std::string& text) {
        try {
            read(text);
        } catch (const Error& error) {
            throw CLI::ValidationError(name, error.what());
        }
    };
    return command.add_option_function<std::string>(name, read_or_refuse, help);
}

template <typename Names>
std::string list(const Names& names) {
    std::string text;
    for (const auto& [name, value] : names) {
        text.append(text.empty() ? "" : ", ").append(name);
    }
    return text;
}

template <typename Names>
auto choose(const Names& names, std::string_view text) {
    for (const auto& [name, value] : names) {
        if (name == text) {
            return value;
        }
    }
    throw Error("\"{}\" is not one of {}", text, list(names));
}

std::uint64_t whole_number(std::string_view text, std::uint64_t most) {
    const auto number = parse_integer<std::uint64_t>(text);
    if (!number || *number > most) {
        throw Error("\"{}\" is not a whole number from 0 to {}", text, most);
    }
    return *number;
}

}  // namespace

CLI::Option& add_output_options(CLI::App& command, OutputFlags& flags) {
    CLI::Option* audio = add_flag(command, "-o,--output", "Write the sound to a file, or to standard output with -",
                                  [&](std::string_view text) { flags.audio = text; });
    add_flag(command, "--stats", "Write counts of frames and bytes as JSON", [&](std::string_view text) {
        flags.stats = text;
    })->type_name("FILE");
    return *audio->type_name("FILE");
}

void add_receiving_options(CLI::App& command, ReceiverSettings& settings) {
    const std::string group = "Receiving";
    add_flag(
        command, "--buffer",
        fmt::format("A fixed delay before playing (by default it starts at {} and adapts)", default_buffer.count()),
        [&](std::string_view text) { settings.buffer.emplace(whole_number(text, max_buffer.count())); })
        ->type_name("MS")
        ->group(group);
    add_flag(command, "--conceal", fmt::format("How lost frames are filled: {} (default auto)", list(method_names)),
             [&](std::string_view text) { settings.method = choose(method_names, text); })
        ->type_name("METHOD")
        ->group(group);
    add_flag(command, "--recover",
             fmt::format("How lost packets are got back: {} (default auto)", list(recovery_names)),
             [&](std::string_view text) { settings.recovery = choose(recovery_names, text); })
        ->type_name("WAY")
        ->group(group);
    command
        .add_flag_callback(
            "--low-power", [&] { settings.effort = low_power; }, "Conceal in half the time, and a little less well")
        ->group(group);
}

void add_loss_options(CLI::App& command, LossFlags& flags) {
    const std::string group = "Loss";
    CLI::Option* loss = add_flag(command, "--loss", fmt::format("Lose packets, in percent: {}", loss_model_forms),
                                 [&](std::string_view text) { flags.model = parse_loss_model(text); });
    loss->type_name("MODEL")->group(group);
    add_flag(command, "--trace", "Lose the packets whose lines in this file are 1",
             [&](std::string_view text) { flags.trace = text; })
        ->type_name("FILE")
        ->excludes(loss)
        ->group(group);
    add_flag(command, "--uplink-loss", "Lose datagrams from client to server, by such a model",
             [&](std::string_view text) { flags.uplink_model = parse_loss_model(text); })
        ->type_name("MODEL")
        ->group(group);
    add_flag(command, "--seed", fmt::format("Picks the pattern of the losses (default {})", default_loss_seed),
             [&](std::string_view text) { flags.seed = whole_number(text, UINT64_MAX); })
        ->type_name("N")
        ->group(group);
}

LossPattern downlink_pattern(const LossFlags& flags) {
    return {flags.trace ? read_trace(*flags.trace) : flags.model, flags.seed};
}

LossPattern uplink_pattern(const LossFlags& flags) {
    return {flags.uplink_model, Random(flags.seed).bits()};
}

}  // namespace ghostnote
