#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "common/codec/entropy_coder.hpp"
#include "tools/sound/wavelet/model/layout.hpp"

// The entropy codes of a model's grids. Each serves both directions, as common/codec/entropy_coder.hpp explains, and
// whatever it reads is within the model's limits.
namespace ghostnote::wavelet {

/// For whole numbers of any size under 2^24, where small ones are common.
struct IntegerModel {
    static constexpr int max_bits = 24;

    std::array<BitModel, 10> length;
    std::array<BitModel, 3> second_bit;
};

/// The magnitude's length in bits, the bits after its first, and the sign.
template <typename Coder>
int code_integer(Coder& coder, IntegerModel& model, int value) {
    const auto wanted = static_cast<unsigned>(std::abs(value));
    const int length =
        code_count(coder, model.length, static_cast<int>(std::bit_width(wanted)), IntegerModel::max_bits);
    if (length == 0) {
        return 0;
    }
    constexpr std::uint32_t even = BitModel::certain / 2;
    int magnitude = 1;
    for (int place = length - 2; place >= 0; --place) {
        const bool bit = (wanted >> place & 1U) != 0;
        const bool read =
            magnitude == 1 ? code_bit(coder, model.second_bit[std::min(place, 2)], bit) : coder.code(even, bit);
        magnitude = 2 * magnitude + (read ? 1 : 0);
    }
    return coder.code(even, value < 0) ? -magnitude : magnitude;
}

/// For steps, levels, gains and filters, which change little from one tile to the next.
struct TileModel {
    SignedModel first_row;
    std::array<SignedModel, 5> by_neighbour;
};

/// The first row is coded across, and each later one against the row before. Values are from `-most` to `most`.
template <typename Coder>
void code_tiles(Coder& coder, TileModel& model, Grid<int>& tiles, int most) {
    for (int row = 0; row < tiles.rows(); ++row) {
        int change = 0;
        for (int column = 0; column < tiles.columns(); ++column) {
            const int before = row > 0 ? tiles(row - 1, column) : column > 0 ? tiles(0, column - 1) : 0;
            const int guess = row > 0 ? before + change / 2 : before;
            SignedModel& context = row > 0 ? model.by_neighbour[std::clamp(change, -2, 2) + 2] : model.first_row;
            int& tile = tiles(row, column);
            tile = row + column == 0
                       ? code_uniform(coder, tile, -most, most)
                       : std::clamp(guess + code_signed(coder, context, tile - guess, 3 * most), -most, most);
            change = tile - before;
        }
    }
}

/// Guesses each coefficient of a scale band from the two before it in its channel.
class ScaleForecast {
public:
    /// Weights in quarters. They run from noise, through a steady harmonic, to a partial that is off its harmonic.
    static constexpr std::array<std::array<int, 2>, 8> rules{
        {{0, 0}, {2, 0}, {4, 0}, {5, -2}, {6, -2}, {8, -4}, {6, -4}, {4, -3}}};

    ScaleForecast(const Layout& layout, const Layer& layer) : layout_(layout), layer_(layer) {}

    /// Reads only earlier rows.
    [[nodiscard]] int guess(int rule, int row, int channel) const { return apply(rule, past(row, channel)); }

    [[nodiscard]] int best_rule(int zone) const;

private:
    /// In 256ths of the step of the row that they lead to.
    using Past = std::array<std::int64_t, 2>;

    [[nodiscard]] Past past(int row, int channel) const;
    [[nodiscard]] static int apply(int rule, Past past);

    const Layout& layout_;
    const Layer& layer_;
};

/// Sorts each coefficient by how large those before it and beside it were.
class Activity {
public:
    static constexpr int contexts = 20;

    explicit Activity(int channels) : means_(channels + 3) {}

    [[nodiscard]] int context(int channel) const;
    void learn(int channel, int value);

    /// After a row that was not forecast, whose values were far larger than those to come.
    void deflate();

private:
    std::vector<int> means_;  ///< Running mean magnitudes in 16ths, from channel -2 up.
    int last_ = 0;
};

using KeptModel = std::array<IntegerModel, Activity::contexts>;

/// `guess(row, channel)` gives what to subtract from each coefficient.
template <typename Coder, typename Guess>
void code_kept(Coder& coder, KeptModel& model, Grid<int>& kept, bool is_forecast, Guess guess) {
    int width = 0;
    for (int row = 0; row < kept.rows(); ++row) {
        for (int channel = width; channel < kept.columns(); ++channel) {
            width = kept(row, channel) != 0 ? channel + 1 : width;
        }
    }
    width = code_uniform(coder, width, 0, kept.columns());
    Activity activity(width);
    for (int row = 0; row < kept.rows(); ++row) {
        for (int channel = 0; channel < width; ++channel) {
            const int guessed = guess(row, channel);
            const int error = code_integer(coder, model[activity.context(channel)], kept(row, channel) - guessed);
            kept(row, channel) = std::clamp(guessed + error, -max_kept, max_kept);
            activity.learn(channel, error);
        }
        if (row == 0 && is_forecast) {
            activity.deflate();
        }
    }
}

}  // namespace ghostnote::wavelet
