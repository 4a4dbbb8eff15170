#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "client/app/outputs.hpp"
#include "client/receiver/settings.hpp"
#include "common/loss/pattern.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

// The flags that ghostnote-client and `ghostnote simulate` share. What they fill must last until parsing is done.
namespace ghostnote {

inline constexpr std::array<std::pair<std::string_view, Recovery>, 4> recovery_names{
    {{"none", Recovery::none}, {"nack", Recovery::nack}, {"fec", Recovery::fec}, {"auto", Recovery::automatic}}};

struct LossFlags {
    LossModel model;
    std::string model_name;  ///< As it was spelt.
    std::optional<std::filesystem::path> trace;
    LossModel uplink_model;
    std::uint64_t seed = default_loss_seed;
};

/// Adds -o, --stats and --record-trace, and returns -o.
CLI::Option& add_output_options(CLI::App& command, OutputFlags& flags);

/// Adds --buffer, --conceal and --recover.
void add_receiving_options(CLI::App& command, ReceiverSettings& settings);

/// Adds --loss, --trace, --uplink-loss and --seed.
void add_loss_options(CLI::App& command, LossFlags& flags);

CLI::Option& add_seed_option(CLI::App& command, std::uint64_t& seed);

/// The losses from server to client. Throws `Error` if the trace cannot be read.
LossPattern downlink_pattern(const LossFlags& flags);

/// The losses on the way back, for an `UplinkGate`. They are independent of the others.
LossPattern uplink_pattern(const LossFlags& flags);

}  // namespace ghostnote
