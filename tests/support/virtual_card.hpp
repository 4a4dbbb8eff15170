#pragma once

#include <span>
#include <vector>

#include "client/playout/playout.hpp"
#include "common/base/random.hpp"

namespace ghostnote::testing {

struct CardSettings {
    double drift = 0;  ///< It takes 1 + drift samples for each that it should.
    int least_block = 512;
    int most_block = 512;
    Seconds lateness{};  ///< Each callback is late by up to this.
    int channels = 1;
};

/// A sound card in virtual time.
class VirtualCard {
public:
    VirtualCard(const CardSettings& settings, Instant start)
        : settings_(settings), start_(start), next_(start), block_(settings.most_block * settings.channels) {}

    /// When it next asks for a block.
    [[nodiscard]] Instant deadline() const { return next_; }

    std::span<const float> pull(Playout& playout) {
        const auto samples = settings_.least_block + random_.below(settings_.most_block - settings_.least_block + 1);
        const auto block = std::span(block_).first(samples * settings_.channels);
        playout.read(block, next_);
        played_ += Seconds(static_cast<double>(samples) / (sample_rate * (1 + settings_.drift)));
        next_ = start_ + std::chrono::round<Instant::duration>(played_ + random_.uniform() * settings_.lateness);
        return block;
    }

    void stall(Instant::duration time) {
        start_ += time;
        next_ += time;
    }

private:
    CardSettings settings_;
    Instant start_;
    Instant next_;
    Seconds played_{};
    Random random_{1};
    std::vector<float> block_;
};

}  // namespace ghostnote::testing
