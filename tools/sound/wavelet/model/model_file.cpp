#include "tools/sound/wavelet/model/model_file.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/sealed_file.hpp"
#include "tools/sound/wavelet/model/grid_code.hpp"
#include "tools/sound/wavelet/transform/cutoff_search.hpp"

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
        const ScaleForecast forecast(layout, layer);
        std::array<BitModel, ScaleForecast::rules.size()> choices;
        std::vector<int> rules(layout.zones().count());
        for (int zone = 0; zone < layout.zones().count(); ++zone) {
            rules[zone] =
                code_count(coder_, choices, is_reading ? 0 : forecast.best_rule(zone), std::ssize(choices) - 1);
        }
        code_kept(coder_, waveforms_, kept, true, [&](int row, int channel) {
            return forecast.guess(rules[layout.zones().of(channel)], row, channel);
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
