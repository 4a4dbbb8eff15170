#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "common/conceal/gap.hpp"
#include "common/measure/damage.hpp"

namespace ghostnote {

/// Scores fills of one frame against its real sound, by both distances of `Damage` over the blocks that the frame is
/// in.
class FillScorer {
public:
    /// The stretch of an excerpt that it reads.
    static constexpr int start = -2 * frame_samples;
    static constexpr int length = 5 * frame_samples;

    /// `loudness` is the mean square of the whole track.
    FillScorer(int channels, float loudness);

    void listen(const GapAudio& real);

    /// The two distances as one figure, in dB^2.
    float damage_of(const GapAudio& fill);

private:
    struct Block {
        std::size_t ear;
        int channel;
        int start;
        MaskingModel::MaskedSpectrum impression;
    };

    [[nodiscard]] std::span<const float> cut(const GapAudio& sound, const Block& block) const;

    float loudness_;
    std::array<MaskingModel, 2> ears_{MaskingModel::brief(), MaskingModel::sustained()};
    std::vector<Block> blocks_;
};

}  // namespace ghostnote
