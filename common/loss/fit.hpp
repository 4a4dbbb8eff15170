#pragma once

#include <string>

#include "common/loss/model.hpp"

namespace ghostnote {

struct LossFit {
    MarkovLoss model;
    int parameters = 0;          ///< 1 for independent losses, 2 for Gilbert's bursts, and 4 for the whole model.
    double bits_per_packet = 0;  ///< How surprising the trace is under the model.
};

/// The Gilbert-Elliott model under which a trace is most likely. A simpler chain is taken where the trace does not
/// bear out more parameters, by Schwarz's criterion. The trace is not empty.
LossFit fit_gilbert_elliott(const TraceLoss& trace);

/// The share of packets that a chain loses in the long run, from 0 to 1.
double loss_rate(const MarkovLoss& model);

/// As `parse_loss_model` reads it: gemodel:P:R:1-H:1-K.
std::string to_text(const MarkovLoss& model);

}  // namespace ghostnote
