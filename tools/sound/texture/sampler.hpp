#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/audio.hpp"
#include "common/base/random.hpp"

namespace ghostnote {

/// Keeps a fair sample of a recording of any length, in bounded memory: all of it up to two minutes (less above
/// 48 kHz), and beyond that as much in pieces of five seconds, drawn evenly at random from the whole.
class TextureSampler {
public:
    TextureSampler(int rate, int channels);

    /// Takes the next samples of the recording.
    void add(std::span<const float> interleaved);

    /// The pieces in their order, faded into each other wherever something was left out. If they are all silent,
    /// the loudest piece of the recording replaces one.
    [[nodiscard]] Audio finish() &&;

private:
    struct Piece {
        std::uint64_t index = 0;
        std::vector<float> values;
    };

    void keep_or_drop();

    int rate_;
    std::size_t channels_;
    std::size_t piece_values_;
    std::size_t most_pieces_;
    Random random_{1};
    std::vector<Piece> kept_;
    Piece current_;
    Piece loudest_;
    float loudest_swing_ = 0;
};

}  // namespace ghostnote
