#include "client/app/flags/receiving_flags.hpp"

#include <string>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/cli/command.hpp"
#include "common/loss/trace.hpp"
#include "proto/rtp/time.hpp"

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

Flag add_receiving_flags(Command command, ReceiverSettings& settings) {
    Command receiving = command.group("Receiving");
    receiving.add_text(
        "--buffer", "MS",
        fmt::format("A fixed delay before playing, and no reserve (without either, it starts at {} and adapts)",
                    default_buffer.count()),
        [&](std::string_view text) { settings.buffer.emplace(whole_number(text, max_buffer.count())); });
    receiving.add_choice("--conceal", "METHOD", method_names,
                         fmt::format("How lost frames are filled: {} (default auto)", list_names(method_names)),
                         settings.method);
    const Flag recover = receiving.add_choice(
        "--recover", "WAY", recovery_names,
        fmt::format("How lost packets are got back: {} (default auto)", list_names(recovery_names)), settings.recovery);
    receiving.add_switch("--low-power", "Conceal in half the time, and a little less well",
                         [&] { settings.effort = low_power; });
    return recover;
}

void add_reserve_flag(Command command, std::string_view by_default, std::optional<std::chrono::milliseconds>& reserve) {
    command.group("Receiving")
        .add_number("--reserve", "SECONDS", {.most = max_reserve.count()},
                    fmt::format("Read this far ahead, if lost packets may be asked for again (default {})", by_default),
                    [&](double seconds) { reserve = std::chrono::ceil<std::chrono::milliseconds>(Seconds(seconds)); });
}

void add_loss_flags(Command command, LossFlags& flags) {
    Command loss = command.group("Loss");
    const std::string by_default = flags.model_name.empty() ? "" : fmt::format(" (default {})", flags.model_name);
    const auto take_model = [&](std::string_view text) {
        flags.model = read_loss_flag(text);
        flags.model_name = text;
    };
    const Flag model = loss.add_text(
        "--loss", "MODEL", fmt::format("Lose packets, in percent: {}{}", loss_model_forms, by_default), take_model);
    loss.add_text("--trace", "FILE", "Lose the packets whose lines in this file are 1", flags.trace).excludes(model);
    loss.add_text("--uplink-loss", "MODEL", "Lose datagrams from client to server, by such a model",
                  [&](std::string_view text) { flags.uplink_model = read_loss_flag(text); });
    add_seed_flag(loss, flags.seed);
}

Flag add_seed_flag(Command command, std::uint64_t& seed) {
    return command.add_text("--seed", "N",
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
