#pragma once

#include <bitset>
#include <cstdint>

#include "common/base/audio.hpp"
#include "common/base/random.hpp"
#include "common/loss/model.hpp"

namespace ghostnote {

inline constexpr std::uint64_t default_loss_seed = 1;

/// Which audio packets a model loses. The answer depends only on the model, the seed and the packet's index: not on the
/// platform, or on what was asked before. Allocates only when constructed.
class LossPattern {
public:
    /// Loses nothing.
    LossPattern() = default;
    LossPattern(LossModel model, std::uint64_t seed);

    /// Quick for indices that come roughly in order. A jump costs time in proportion to the index.
    bool lost(FrameIndex packet);

private:
    bool lost(const MarkovLoss& model, FrameIndex packet);
    [[nodiscard]] bool lost(const OutageLoss& model, FrameIndex packet) const;
    static bool lost(const TraceLoss& model, FrameIndex packet);

    static constexpr FrameIndex remembered_packets = 2048;

    /// How far a Markov chain has been run.
    struct Chain {
        Random random;
        FrameIndex next = 0;
        bool bad = false;
        std::bitset<remembered_packets> recent;
    };

    LossModel model_;
    std::uint64_t seed_ = default_loss_seed;
    Chain chain_{Random(seed_)};
};

/// The fates of a pattern's first packets.
TraceLoss trace_of(LossPattern pattern, FrameIndex packets);

}  // namespace ghostnote
