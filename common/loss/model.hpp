#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace ghostnote {

/// A chain with a good and a bad state (Gilbert and Elliott). Each figure is a probability for one packet.
/// The default loses nothing.
struct MarkovLoss {
    double good_to_bad = 0;
    double bad_to_good = 1;
    double loss_when_bad = 1;
    double loss_when_good = 0;

    [[nodiscard]] double chance_of_leaving(bool bad) const { return bad ? bad_to_good : good_to_bad; }
    [[nodiscard]] double chance_of_loss(bool bad) const { return bad ? loss_when_bad : loss_when_good; }

    bool operator==(const MarkovLoss&) const = default;
};

/// The link is down for `length_ms` in every `period_ms`.
struct OutageLoss {
    double length_ms = 0;
    double period_ms = 1;
};

/// Which packets are lost, one by one. None is lost after the end.
struct TraceLoss {
    std::vector<bool> lost;
};

using LossModel = std::variant<MarkovLoss, OutageLoss, TraceLoss>;

inline constexpr std::string_view loss_model_forms =
    "random:RATE, burst:RATE:MEAN_PACKETS, gemodel:P:R:1-H:1-K or outage:MS:EVERY_MS";

/// Reads one of `loss_model_forms`, with rates in percent. As in netem, a gemodel's last figures may be left out.
/// Throws an `Error` that says what is wrong.
LossModel parse_loss_model(std::string_view text);

/// Says how a valid model was understood, if its rates look like fractions where percent is meant. Otherwise empty.
std::string fraction_warning(std::string_view model);

}  // namespace ghostnote
