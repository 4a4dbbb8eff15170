#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "common/loss/model.hpp"

// Reckoning with a chain of two states: the chance of a pattern of loss, and the chain that best explains a trace.
namespace ghostnote {

/// A chain stays as it is. An outage or a trace becomes the chain with the same rate and the same mean burst.
MarkovLoss markov_chain_of(const LossModel& model);

/// The share of packets that a chain loses in the long run, from 0 to 1.
double loss_rate(const MarkovLoss& model);

/// What becomes of one packet in a pattern.
enum class PacketFate : std::uint8_t { either, arrives, lost };

/// The chance that consecutive packets meet these fates, once the chain has forgotten how it began.
double chance_of(const MarkovLoss& model, std::span<const PacketFate> fates);

struct LossFit {
    MarkovLoss model;
    int parameters = 0;          ///< 1 for independent losses, 2 for Gilbert's bursts, and 4 for the whole model.
    double bits_per_packet = 0;  ///< Minus the trace's log-likelihood under the model, over its length.
};

/// The Gilbert-Elliott model under which a trace is most likely. A simpler chain is taken where the trace does not
/// bear out more parameters, by Schwarz's criterion. The trace is not empty.
LossFit fit_gilbert_elliott(const TraceLoss& trace);

/// As `parse_loss_model` reads it: gemodel:P:R:1-H:1-K.
std::string to_text(const MarkovLoss& model);

}  // namespace ghostnote
