#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/bands.hpp"

namespace ghostnote {

/// Describes a moment of sound by its loudness in narrow bands, so that passages which sound alike lie close together.
/// The features of a passage are those of its moments, a hop apart, end to end.
class FeatureMeter {
public:
    static constexpr std::size_t dimension = 48;
    static constexpr double hop_seconds = 0.005;

    explicit FeatureMeter(int rate);

    /// About 21 ms, centred on the moment.
    [[nodiscard]] std::size_t block_size() const { return meter_.block_size(); }

    void measure(std::span<const float> block, std::span<float> features);

private:
    BandMeter meter_;
};

/// The squared distance between the features of two passages of the same length.
float feature_distance(std::span<const float> a, std::span<const float> b);

struct Match {
    std::size_t moment = 0;  ///< Where the passage starts.
    float distance = 0;
};

/// The `count` passages within `features` that are nearest to `wanted`, the nearest first. Only one that is nearer than
/// both of its neighbours counts, so no two are the same passage shifted by a hop.
std::vector<Match> most_similar(std::span<const float> wanted, std::span<const float> features, std::size_t count);

}  // namespace ghostnote
