#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "client/receiver/settings.hpp"
#include "common/cli/command.hpp"
#include "common/loss/pattern.hpp"

// The flags that ghostnote-client shares with the commands that simulate it.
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

/// Adds --buffer, --conceal, --recover and --low-power, and returns --recover.
Flag add_receiving_flags(Command command, ReceiverSettings& settings);

/// Adds --reserve. `by_default` is for its help.
void add_reserve_flag(Command command, std::string_view by_default, std::optional<std::chrono::milliseconds>& reserve);

/// Adds --loss, --trace, --uplink-loss and --seed. A model that is already in `flags` is shown as the default.
void add_loss_flags(Command command, LossFlags& flags);

Flag add_seed_flag(Command command, std::uint64_t& seed);

/// The losses from server to client. Throws `Error` if the trace cannot be read.
LossPattern downlink_pattern(const LossFlags& flags);

/// The losses on the way back. They are independent of the others.
LossPattern uplink_pattern(const LossFlags& flags);

}  // namespace ghostnote
