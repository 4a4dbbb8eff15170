#include "tools/sound/wavelet/model_file.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "common/base/error.hpp"
#include "common/codec/entropy_coder.hpp"
#include "common/files/sealed_file.hpp"
#include "tools/sound/wavelet/cutoff_search.hpp"
#include "tools/sound/wavelet/layout.hpp"

namespace ghostnote::wavelet {
namespace {

constexpr SealedFormat note_format{.magic = 0x474e5756,  // "GNWV"
                                   .version = 1,
                                   .max_bytes = max_note_file_bytes,
                                   .noun = "wavelet model",
                                   .maker = "ghostnote wavelet encode"};

constexpr int max_periods_per_knot = 1 << 12;
constexpr int max_knot = 2 * TimeWarp::knot_units * max_note_samples;

/// The warped sound is longer than the note by the widest bend, and by the rounding of its period.
constexpr int max_warped_growth = 2;

// The entropy codes of a model's grids. Each serves both directions, as common/codec/entropy_coder.hpp explains, and
// whatever it reads is within the model's limits.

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
class ScalePredictor {
public:
    /// Weights in quarters. They run from noise, through a steady harmonic, to a partial that is off its harmonic.
    static constexpr std::array<std::array<int, 2>, 8> rules{
        {{0, 0}, {2, 0}, {4, 0}, {5, -2}, {6, -2}, {8, -4}, {6, -4}, {4, -3}}};

    ScalePredictor(const Layout& layout, const Layer& layer) : layout_(layout), layer_(layer) {}

    /// Reads only earlier rows.
    [[nodiscard]] int guess(int rule, int row, int channel) const { return apply(rule, previous_values(row, channel)); }

    [[nodiscard]] int best_rule(int zone) const;

private:
    /// In 256ths of the step of the row that they lead to.
    using PreviousValues = std::array<std::int64_t, 2>;

    [[nodiscard]] PreviousValues previous_values(int row, int channel) const;
    [[nodiscard]] static int apply(int rule, PreviousValues before);

    const Layout& layout_;
    const Layer& layer_;
};

/// 256 * value * 2^(half_octaves / 2)
std::int64_t rescale_kept(int value, int half_octaves) {
    constexpr int furthest = 20;
    const int raised = std::clamp(half_octaves, -furthest, furthest) + furthest;
    const std::int64_t factor = std::int64_t{raised % 2 == 0 ? 256 : 362} << raised / 2;
    return value * factor / (1 << furthest / 2);
}

ScalePredictor::PreviousValues ScalePredictor::previous_values(int row, int channel) const {
    if (row == 0) {
        return {};
    }
    const int zone = layout_.zones().of(channel);
    const auto step = [&](int at) { return layer_.steps(layout_.step_segment(layout_.levels(), at), zone); };
    const auto value = [&](int at) {
        return rescale_kept(layer_.subbands.back().kept(at, channel), step(at) - step(row));
    };
    return {value(row - 1), value(std::max(row - 2, 0))};
}

int ScalePredictor::apply(int rule, PreviousValues before) {
    const std::int64_t sum = rules[rule][0] * before[0] + rules[rule][1] * before[1];
    return static_cast<int>(std::clamp<std::int64_t>((sum + (sum < 0 ? -511 : 511)) / 1024, -max_kept, max_kept));
}

int ScalePredictor::best_rule(int zone) const {
    const Grid<int>& kept = layer_.subbands.back().kept;
    std::array<std::int64_t, rules.size()> errors{};
    for (int row = 1; row < kept.rows(); ++row) {
        for (int channel = layout_.zones().first(zone); channel < layout_.zones().end(zone); ++channel) {
            const PreviousValues before = previous_values(row, channel);
            for (int rule = 0; rule < std::ssize(rules); ++rule) {
                errors[rule] += std::abs(kept(row, channel) - apply(rule, before));
            }
        }
    }
    return static_cast<int>(std::ranges::min_element(errors) - errors.begin());
}

/// Chooses each coefficient's context by how large those before it and beside it were.
class MagnitudeContext {
public:
    static constexpr int contexts = 20;

    explicit MagnitudeContext(int channels) : means_(channels + 3) {}

    [[nodiscard]] int context(int channel) const;
    void learn(int channel, int value);

    /// After a row that was not predicted, whose values were far larger than those to come.
    void shrink();

private:
    std::vector<int> means_;  ///< Running mean magnitudes in 16ths, from channel -2 up.
    int last_ = 0;
};

int MagnitudeContext::context(int channel) const {
    const int* own = &means_[channel + 2];
    const auto expected = static_cast<unsigned>((6 * own[0] + 2 * own[-1] + own[-2] + own[1] + 2 * last_) / 6);
    if (expected < 4) {
        return static_cast<int>(expected + 1) / 2;
    }
    // Two contexts to an octave.
    const auto length = static_cast<int>(std::bit_width(expected));
    return std::min(2 * length - 3 + static_cast<int>(expected >> (length - 2) & 1U), contexts - 1);
}

void MagnitudeContext::learn(int channel, int value) {
    last_ = 16 * std::min(std::abs(value), 4096);
    int& mean = means_[channel + 2];
    mean = (3 * mean + last_) / 4;
}

void MagnitudeContext::shrink() {
    for (int& mean : means_) {
        mean = mean * 3 / 4;
    }
}

using KeptModel = std::array<IntegerModel, MagnitudeContext::contexts>;

/// `guess(row, channel)` gives what to subtract from each coefficient.
template <typename Coder, typename Guess>
void code_kept(Coder& coder, KeptModel& model, Grid<int>& kept, bool is_predicted, Guess guess) {
    int width = 0;
    for (int row = 0; row < kept.rows(); ++row) {
        for (int channel = width; channel < kept.columns(); ++channel) {
            width = kept(row, channel) != 0 ? channel + 1 : width;
        }
    }
    width = code_uniform(coder, width, 0, kept.columns());
    MagnitudeContext magnitudes(width);
    for (int row = 0; row < kept.rows(); ++row) {
        for (int channel = 0; channel < width; ++channel) {
            const int guessed = guess(row, channel);
            const int error = code_integer(coder, model[magnitudes.context(channel)], kept(row, channel) - guessed);
            kept(row, channel) = std::clamp(guessed + error, -max_kept, max_kept);
            magnitudes.learn(channel, error);
        }
        if (row == 0 && is_predicted) {
            magnitudes.shrink();
        }
    }
}

/// The body of the file, in either direction. A decoder fills in an empty model.
template <typename Coder>
class NoteCode {
public:
    NoteCode(Coder& coder, NoteModel& model, std::string_view name) : coder_(coder), model_(model), name_(name) {}

    void code() {
        field(model_.rate, min_note_rate, max_note_rate);
        field(model_.samples, 1, max_note_samples);
        field(model_.coarseness, 0, max_coarseness);
        field(model_.noise_model, 0, static_cast<int>(NoiseModel::filtered));
        field(model_.noise_is_fixed, 0, 1);
        code_warp(model_.warp);
        code_cutoffs(model_.cutoffs);
        code_steady_part(model_.steady);
        size(model_.transients, 0, max_transients);
        int earliest = 0;
        for (Transient& transient : model_.transients) {
            require(earliest < model_.samples, "a transient lies outside the note");
            field(transient.start, earliest, model_.samples - 1);
            field(transient.samples, 1, model_.samples - transient.start);
            earliest = transient.start + transient.samples;
            code_transient(Layout::of_transient(model_, transient.samples), transient.layer);
        }
    }

private:
    static constexpr bool is_reading = std::is_same_v<Coder, EntropyDecoder>;

    void require(bool condition, std::string_view fault) const {
        if (!condition) {
            throw Error("{}: the wavelet model is damaged: {}", name_, fault);
        }
    }

    template <typename Value>
    void field(Value& value, int least, int most) {
        value = static_cast<Value>(code_uniform(coder_, static_cast<int>(value), least, most));
    }

    template <typename List>
    void size(List& list, int least, int most) {
        list.resize(code_uniform(coder_, static_cast<int>(list.size()), least, most));
    }

    static Grid<int>& shaped(Grid<int>& grid, int rows, int columns) {
        if constexpr (is_reading) {
            grid = {rows, columns};
        }
        return grid;
    }

    void code_warp(TimeWarp& warp) {
        field(warp.period, TimeWarp::min_period, max_period);
        const int most_periods = max_warped_growth * model_.samples / warp.period;
        require(most_periods >= 2, "its period is longer than the note");
        field(warp.periods, 2, most_periods);
        field(warp.periods_per_knot, 1, max_periods_per_knot);
        const std::int64_t widest = std::int64_t{TimeWarp::knot_units} * warp.period * warp.periods_per_knot;
        require(widest <= max_knot, "its knots are too far apart");

        warp.knots.resize(warp.knot_count());
        field(warp.knots[0], -max_knot, max_knot);
        int spacing = warp.knots[1] - warp.knots[0];
        field(spacing, 0, static_cast<int>(widest));
        IntegerModel changes;
        for (std::size_t i = 1; i < warp.knots.size(); ++i) {
            spacing += code_integer(coder_, changes, warp.knots[i] - warp.knots[i - 1] - spacing);
            warp.knots[i] = warp.knots[i - 1] + spacing;
            require(spacing > widest / 3 && spacing <= widest && warp.knots[i] <= max_knot,
                    "its pitch is out of range");
        }
        require(warp.time_at(0) > -warp.period && warp.time_at(warp.periods) < model_.samples + warp.period,
                "its steady part lies outside the note");
    }

    void code_cutoffs(std::vector<double>& cutoffs) {
        size(cutoffs, 1, max_levels);
        for (double& cutoff : cutoffs) {
            constexpr auto most = static_cast<int>(1 / cutoff_unit) - 1;
            cutoff = cutoff_unit * code_uniform(coder_, static_cast<int>(std::lround(cutoff / cutoff_unit)), 1, most);
        }
        require(model_.warp.periods >= 1 << cutoffs.size(), "it has more levels than its length allows");
        require(are_within_reach(cutoffs, max_warp), "its cut-offs are out of range");
    }

    void code_steady_part(Layer& layer) {
        const Layout layout = Layout::of_steady_part(model_);
        require(layout.is_affordable(), "it is too long for frequency warping");
        code_steps(layout, layer, steady_models_);
        for (int index = 0; index < layout.levels(); ++index) {
            code_subband(layout, layer, index, outliers_);
            code_sideband_noise(layout, layer, index);
        }
        code_scale_band(layout, layer);
        Noise& noise = layer.subbands.back().noise;
        code_levels(layout, noise, nullptr);
        code_gains(layout, noise, steady_models_, model_.noise_is_fixed);
    }

    void code_transient(const Layout& layout, Layer& layer) {
        code_steps(layout, layer, transient_models_);
        code_subband(layout, layer, 0, waveforms_);
        code_levels(layout, layer.subbands[0].noise, nullptr);
        code_gains(layout, layer.subbands[0].noise, transient_models_, false);
    }

    struct LayerModels {
        TileModel steps;
        TileModel gains;
    };

    void code_steps(const Layout& layout, Layer& layer, LayerModels& models) {
        layer.subbands.resize(layout.levels() + 1);
        code_tiles(coder_, models.steps, shaped(layer.steps, layout.step_segments(), layout.zones().count()),
                   max_decibel_code);
    }

    Grid<int>& open_subband(const Layout& layout, Layer& layer, int index) {
        field(layer.subbands[index].trim, min_trim, max_trim);
        return shaped(layer.subbands[index].kept, layout.rows(index), layout.channels());
    }

    void code_subband(const Layout& layout, Layer& layer, int index, KeptModel& model) {
        code_kept(coder_, model, open_subband(layout, layer, index), false, [](int, int) { return 0; });
    }

    void code_scale_band(const Layout& layout, Layer& layer) {
        Grid<int>& kept = open_subband(layout, layer, layout.levels());
        const ScalePredictor predictor(layout, layer);
        std::array<BitModel, ScalePredictor::rules.size()> choices;
        std::vector<int> rules(layout.zones().count());
        for (int zone = 0; zone < layout.zones().count(); ++zone) {
            rules[zone] =
                code_count(coder_, choices, is_reading ? 0 : predictor.best_rule(zone), std::ssize(choices) - 1);
        }
        code_kept(coder_, waveforms_, kept, true, [&](int row, int channel) {
            return predictor.guess(rules[layout.zones().of(channel)], row, channel);
        });
    }

    void code_sideband_noise(const Layout& layout, Layer& layer, int index) {
        Noise& noise = layer.subbands[index].noise;
        if (model_.noise_model == NoiseModel::law && index >= 2) {
            noise.levels = continue_law(layer.subbands[index - 2].noise.levels, layer.subbands[index - 1].noise.levels);
        } else {
            code_levels(layout, noise, index > 0 ? &layer.subbands[index - 1].noise : nullptr);
        }
        code_gains(layout, noise, steady_models_, model_.noise_is_fixed);
        if (model_.noise_model == NoiseModel::filtered) {
            Grid<int>& filters = shaped(noise.filters, noise_filter_order, layout.groups().count());
            for (int order = 0; order < noise_filter_order; ++order) {
                for (int& reflection : filters.row(order)) {
                    reflection = code_signed(coder_, reflections_[order], reflection, max_reflection_code);
                }
            }
        }
    }

    /// Each level is guessed from the group before, and from how the last subband changed between the two groups.
    void code_levels(const Layout& layout, Noise& noise, const Noise* last) {
        const std::span<int> levels = shaped(noise.levels, 1, layout.groups().count()).row(0);
        field(levels[0], -max_decibel_code, max_decibel_code);
        for (int group = 1; group < std::ssize(levels); ++group) {
            const int change = last == nullptr ? 0 : last->levels(0, group) - last->levels(0, group - 1);
            const int guess = levels[group - 1] + change * 3 / 4;
            const int error = code_integer(coder_, levels_[group < 16 ? 0 : 1], levels[group] - guess);
            levels[group] = std::clamp(guess + error, -max_decibel_code, max_decibel_code);
        }
    }

    void code_gains(const Layout& layout, Noise& noise, LayerModels& models, bool is_fixed) {
        if (!is_fixed) {
            code_tiles(coder_, models.gains, shaped(noise.gains, layout.gain_segments(), layout.regions().count()),
                       max_gain);
        }
    }

    Coder& coder_;
    NoteModel& model_;
    std::string_view name_;
    LayerModels steady_models_;
    LayerModels transient_models_;
    KeptModel waveforms_;
    KeptModel outliers_;
    std::array<IntegerModel, 2> levels_;
    std::array<SignedModel, noise_filter_order> reflections_;
};

}  // namespace

Bytes write_note_model(NoteModel model) {
    EntropyEncoder encoder;
    NoteCode(encoder, model, "the note").code();
    return note_format.seal(std::move(encoder).finish());
}

NoteModel read_note_model(ByteView file, std::string_view name) {
    EntropyDecoder decoder(note_format.open(file, name));
    NoteModel model;
    NoteCode(decoder, model, name).code();
    return model;
}

}  // namespace ghostnote::wavelet
