#pragma once

#include <cstddef>
#include <string>

#include "common/loss/markov.hpp"
#include "common/loss/trace.hpp"
#include "common/measure/score.hpp"
#include "proto/header/header.hpp"
#include "server/source/prepared.hpp"

// What the commands print with --json. It is all here so that the JSON library is compiled once for all of them.
namespace ghostnote {

/// The bytes of a track that take some work to count.
struct RepairBytes {
    std::size_t codebook = 0;  ///< The entries alone, without the envelope of their part.
    std::size_t redundancy = 0;
};

std::string inspect_json(const PreparedTrack& prepared, const Beats& beats, RepairBytes bytes);
std::string score_json(const Score& score, SampleIndex delay);
std::string trace_summary_json(const LossSummary& summary);
std::string trace_fit_json(const LossFit& fit);

}  // namespace ghostnote
