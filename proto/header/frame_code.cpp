#include "proto/header/frame_code.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <utility>
#include <vector>

#include "common/codec/entropy_coder.hpp"

namespace ghostnote {
namespace {

/// Forecasts each band level of a section from what comes before it in the header, by a linear filter that learns as
/// it goes (normalised least mean squares). It works in integers, so that writer and reader agree on every machine.
class LevelForecast {
public:
    /// Forecasts are in fractions of a level.
    static constexpr int unit = 16;

    /// `frames` is read only up to the band that is being forecast. The very first forecast is `first_level`.
    LevelForecast(std::span<const FrameCodes> frames, int first_level) : frames_(frames), first_level_(first_level) {}

    /// Bands are forecast in order, frame by frame, and each is followed by `learn`. From 0 to `unit * max_level`.
    int forecast(int frame, int band);
    void learn(int level);

    /// How far off the forecasts around this one have been, in `unit`s.
    [[nodiscard]] int recent_error() const;

private:
    static constexpr std::size_t input_count = 11;
    static constexpr int bands = level_bands;
    static constexpr std::int64_t weight_one = 65536;
    static constexpr std::int64_t max_weight = 4 * weight_one;
    static constexpr int mean_one = 256;

    // Each estimate moves by its error divided by one of these.
    static constexpr int own_slowness = 32;
    static constexpr int shared_slowness = 64;
    static constexpr int mean_memory = 16;
    static constexpr int error_memory = 32;

    using Weights = std::array<std::int64_t, input_count>;

    /// A level less its band's mean, or 0 if there is no such level.
    [[nodiscard]] int deviation(int frame, int band) const;
    [[nodiscard]] int deviation_at_pointer(int frame, int band) const;

    std::span<const FrameCodes> frames_;
    int first_level_;
    int frame_ = 0;
    int band_ = 0;
    int forecast_ = 0;
    std::array<int, input_count> inputs_{};
    Weights shared_weights_{40000, 32000, -16000};  ///< Out of `weight_one`.
    std::array<Weights, level_bands> band_weights_{};
    std::array<int, level_bands> means_{};  ///< In 256ths of a `unit`, as are the mean errors.
    std::array<int, level_bands> mean_errors_{};
    std::array<int, level_bands> last_errors_{};
};

int LevelForecast::deviation(int frame, int band) const {
    const bool exists = frame >= 0 && band >= 0 && band < bands;
    return exists ? unit * frames_[frame].levels[band] - means_[band] / mean_one : 0;
}

int LevelForecast::deviation_at_pointer(int frame, int band) const {
    const int lag = frames_[frame_].lag;
    const int later = frame - lag / frame_samples;
    const int part = lag % frame_samples;
    if (lag == 0 || frame_ - lag / frame_samples < 2) {
        return 0;
    }
    return (deviation(later, band) * (frame_samples - part) + deviation(later - 1, band) * part) / frame_samples;
}

int LevelForecast::forecast(int frame, int band) {
    frame_ = frame;
    band_ = band;
    if (frame == 0) {
        return forecast_ = unit * (band == 0 ? first_level_ : frames_[0].levels[band - 1]);
    }
    inputs_ = {deviation(frame - 1, band),
               deviation(frame, band - 1),
               deviation(frame - 1, band - 1),
               deviation(frame - 1, band + 1),
               deviation(frame - 2, band),
               deviation(frame, band - 2),
               deviation_at_pointer(frame, band),
               deviation_at_pointer(frame, band - 1),
               deviation_at_pointer(frame - 1, band),
               unit * (frames_[frame].ceiling.height - frames_[frame - 1].ceiling.height) / 2,
               frames_[frame].hit ? unit : 0};
    std::int64_t sum = 0;
    for (std::size_t i = 0; i < input_count; ++i) {
        sum += (shared_weights_[i] + band_weights_[band][i]) * inputs_[i];
    }
    forecast_ =
        std::clamp(means_[band] / mean_one + static_cast<int>(sum / weight_one), 0, unit * LevelScale::max_level);
    return forecast_;
}

void LevelForecast::learn(int level) {
    if (frame_ == 0) {
        means_[band_] = mean_one * unit * level;
        mean_errors_[band_] = mean_one * unit / 2;
        return;
    }
    const int error = unit * level - forecast_;
    std::int64_t energy = 4 * unit * unit;
    for (const int input : inputs_) {
        energy += input * input;
    }
    const std::int64_t step = weight_one * error * mean_one / energy;
    for (std::size_t i = 0; i < input_count; ++i) {
        const std::int64_t change = step * inputs_[i] / mean_one;
        std::int64_t& own = band_weights_[band_][i];
        own = std::clamp(own + change / own_slowness, -max_weight, max_weight);
        shared_weights_[i] = std::clamp(shared_weights_[i] + change / shared_slowness, -max_weight, max_weight);
    }
    last_errors_[band_] = std::abs(error);
    mean_errors_[band_] += (mean_one * std::abs(error) - mean_errors_[band_]) / error_memory;
    if (band_ == bands - 1) {
        for (int band = 0; band < bands; ++band) {
            means_[band] += (mean_one * unit * frames_[frame_].levels[band] - means_[band]) / mean_memory;
        }
    }
}

int LevelForecast::recent_error() const {
    const int below = last_errors_[std::max(band_ - 1, 0)];
    return (5 * mean_errors_[band_] / mean_one + 2 * below + last_errors_[band_]) / 8;
}

/// The format leaves room for recipes that a later version may add. This one fills those frames by `Recipe::passage`.
constexpr int recipe_codes = 16;

/// A band's level is coded in the context of which of these its recent error is within.
constexpr std::array<int, 4> error_limits{3, 6, 9, 14};

struct FrameModels {
    BitModel has_hit;
    std::array<BitModel, max_codebook_entries> entry;
    SignedModel hit_gain;
    BitModel new_pointer;
    BitModel has_pointer;
    std::array<std::array<BitModel, recipe_codes>, 4> short_gap;
    std::array<std::array<BitModel, recipe_codes>, 3> long_gap;
    std::array<SignedModel, 2> height;
    std::array<SignedModel, 3> lean;
    std::array<BitModel, 2> has_drops;
    std::array<SignedModel, 3> drop;
    std::array<std::array<SignedModel, 4>, error_limits.size() + 1> level;
};

/// Chances in percent: that a value is not 0, that it is then negative, and that its magnitude goes past 1.
SignedModel signed_prior(int nonzero, int negative, int past_one) {
    const std::array magnitude{BitModel(past_one), BitModel(std::max(past_one, 20)), BitModel(std::max(past_one, 50))};
    return {BitModel(nonzero), BitModel(negative), {magnitude, magnitude}};
}

/// About what the models come to over units of real music. These figures are part of the format.
FrameModels unit_priors() {
    FrameModels models{.has_hit = BitModel(8),
                       .hit_gain = signed_prior(77, 75, 45),
                       .new_pointer = BitModel(33),
                       .has_pointer = BitModel(99),
                       .height = {signed_prior(30, 65, 18), signed_prior(55, 10, 45)},
                       .lean = {signed_prior(48, 8, 12), signed_prior(28, 45, 8), signed_prior(48, 92, 12)},
                       .has_drops = {BitModel(1), BitModel(10)},
                       .drop = {signed_prior(74, 1, 60), signed_prior(12, 1, 40), signed_prior(25, 85, 35)}};
    // Entries from 16 on are rare.
    for (const int node : {1, 2, 4, 8}) {
        models.entry[node] = BitModel(3);
    }
    for (auto& recipes : models.short_gap) {
        recipes.fill(BitModel(20));
        recipes[1] = BitModel(70);
    }
    for (auto& recipes : models.long_gap) {
        recipes.fill(BitModel(15));
        recipes[0] = BitModel(&recipes == &models.long_gap.back() ? 40 : 1);
        recipes[1] = BitModel(98);
    }
    // For each class of error, and then each lean. The first class serves a unit's first frame, which is forecast from
    // the band below alone.
    models.level = {
        {{signed_prior(45, 68, 10)},
         {signed_prior(18, 55, 4), signed_prior(20, 28, 2), signed_prior(22, 12, 3), signed_prior(34, 8, 4)},
         {signed_prior(26, 41, 4), signed_prior(25, 24, 2), signed_prior(28, 19, 4), signed_prior(40, 6, 4)},
         {signed_prior(39, 46, 11), signed_prior(35, 28, 8), signed_prior(40, 24, 10), signed_prior(44, 15, 9)},
         {signed_prior(68, 40, 45), signed_prior(68, 40, 42), signed_prior(68, 40, 38), signed_prior(68, 45, 38)}}};
    return models;
}

/// Codes frames in either direction: each field is replaced by what the coder wrote or read.
template <typename Coder>
class FrameCoder {
public:
    /// The first frame is coded against `before`.
    FrameCoder(Coder& coder, FrameModels& models, std::span<FrameCodes> frames, const FrameCodes& before = {})
        : coder_(coder), models_(models), frames_(frames), before_(before), forecast_(frames, before.levels[0]) {}

    void code_all() {
        for (int index = 0; index < std::ssize(frames_); ++index) {
            FrameCodes& frame = frames_[index];
            const FrameCodes& previous = index > 0 ? frames_[index - 1] : before_;
            code_hit(frame.hit);
            code_pointer(frame.lag, previous.lag);
            code_recipes(frame, previous);
            code_ceiling(frame, previous.ceiling);
            code_levels(index);
        }
    }

private:
    void code_hit(std::optional<HitCodes>& field) {
        if (!code_bit(coder_, models_.has_hit, field.has_value())) {
            return;
        }
        const HitCodes hit = field.value_or(HitCodes{});
        field = HitCodes{.step = static_cast<std::uint8_t>(code_uniform(coder_, hit.step, 0, HitCodes::steps - 1)),
                         .entry = code_entry(hit.entry),
                         .gain_steps = static_cast<std::int8_t>(
                             code_signed(coder_, models_.hit_gain, hit.gain_steps, HitCodes::max_gain_steps))};
    }

    /// From the top bit down, each in the context of those above it.
    std::uint8_t code_entry(std::uint8_t entry) {
        std::size_t node = 1;
        for (int bit = 7; bit >= 0; --bit) {
            node = 2 * node + (code_bit(coder_, models_.entry[node], (entry >> bit & 1) != 0) ? 1 : 0);
        }
        return static_cast<std::uint8_t>(node);
    }

    void code_pointer(std::int32_t& lag, std::int32_t previous) {
        if (!code_bit(coder_, models_.new_pointer, lag != previous)) {
            lag = previous;
        } else if (!code_bit(coder_, models_.has_pointer, lag != 0)) {
            lag = 0;
        } else {
            lag = code_uniform(coder_, lag, min_lag, max_lag);
        }
    }

    void code_recipes(FrameCodes& frame, const FrameCodes& previous) {
        const auto code = [this](auto& models, Recipe recipe) {
            const int number = code_count(coder_, models, static_cast<int>(recipe), recipe_codes - 1);
            return number < recipe_count ? static_cast<Recipe>(number) : Recipe::passage;
        };
        const auto context = [](Recipe recipe) { return std::min(static_cast<int>(recipe), 2); };
        frame.short_gap = code(models_.short_gap[frame.hit ? 3 : context(previous.short_gap)], frame.short_gap);
        frame.long_gap = code(models_.long_gap[context(frame.short_gap)], frame.long_gap);
    }

    void code_ceiling(FrameCodes& frame, const CeilingCodes& previous) {
        CeilingCodes& ceiling = frame.ceiling;
        const int context = frame.hit ? 1 : 0;
        const int rise =
            code_signed(coder_, models_.height[context], ceiling.height - previous.height, CeilingCodes::max_height);
        ceiling.height = static_cast<std::uint8_t>(std::clamp(previous.height + rise, 0, CeilingCodes::max_height));
        const int turn = code_signed(coder_, models_.lean[std::clamp<int>(previous.lean, -1, 1) + 1],
                                     ceiling.lean - previous.lean, 2 * CeilingCodes::max_lean);
        ceiling.lean =
            static_cast<std::int8_t>(std::clamp(previous.lean + turn, -CeilingCodes::max_lean, CeilingCodes::max_lean));

        if (!code_bit(coder_, models_.has_drops[rise > 1 ? 1 : 0], ceiling.drops != CeilingCodes{}.drops)) {
            return;
        }
        int last = 0;
        for (std::uint8_t& drop : ceiling.drops) {
            SignedModel& model = models_.drop[&drop == ceiling.drops.data() ? 0 : last == 0 ? 1 : 2];
            last = std::clamp(last + code_signed(coder_, model, drop - last, CeilingCodes::max_drop), 0,
                              CeilingCodes::max_drop);
            drop = static_cast<std::uint8_t>(last);
        }
    }

    /// The difference from the level nearest the forecast, counted towards the side that the forecast leans to.
    void code_levels(int frame) {
        constexpr int unit = LevelForecast::unit;
        for (int band = 0; band < std::ssize(frames_[frame].levels); ++band) {
            std::uint8_t& level = frames_[frame].levels[band];
            const int forecast = forecast_.forecast(frame, band);
            const int nearest = (forecast + unit / 2) / unit;
            const int lean = forecast - unit * nearest;
            const int direction = lean < 0 ? -1 : 1;
            const auto error_class =
                std::ranges::upper_bound(error_limits, forecast_.recent_error()) - error_limits.begin();
            SignedModel& model = models_.level[error_class][std::min(std::abs(lean) / 2, 3)];
            const int difference = code_signed(coder_, model, direction * (level - nearest), LevelScale::max_level);
            level = static_cast<std::uint8_t>(std::clamp(nearest + direction * difference, 0, LevelScale::max_level));
            forecast_.learn(level);
        }
    }

    Coder& coder_;
    FrameModels& models_;
    std::span<FrameCodes> frames_;
    FrameCodes before_;
    LevelForecast forecast_;
};

template <typename Coder>
void code_unit(Coder& coder, UnitCodes& unit) {
    const auto code = [&coder](int value, int least, int most, int step = 1) {
        return static_cast<std::uint8_t>(step * code_uniform(coder, value / step, least / step, most / step));
    };
    unit.frame_count = code(unit.frame_count, 1, UnitCodes::max_frames);
    LevelScale& scale = unit.scale;
    scale.floor_below_db = code(scale.floor_below_db, 0, LevelScale::lowest_floor_db, UnitCodes::floor_step_db);
    scale.step_tenths_db =
        code(scale.step_tenths_db, LevelScale::finest_step, LevelScale::coarsest_step, UnitCodes::step_tenths_db);

    // The floor is a known way under the loudest band, and the lowest band is seldom far from being that.
    constexpr int usual_first_level_tenths_db = 690;
    FrameCodes before;
    before.levels[0] = static_cast<std::uint8_t>(usual_first_level_tenths_db / scale.step_tenths_db);
    before.ceiling.height = code(unit.frames[0].ceiling.height, 0, CeilingCodes::max_height);
    FrameModels models = unit_priors();
    FrameCoder(coder, models, std::span(unit.frames).first(unit.frame_count), before).code_all();
}

}  // namespace

Bytes encode_frames(std::span<const FrameCodes> frames) {
    std::vector<FrameCodes> copy(frames.begin(), frames.end());
    EntropyEncoder encoder;
    FrameModels models;
    FrameCoder(encoder, models, std::span(copy)).code_all();
    return std::move(encoder).finish();
}

void decode_frames(ByteView code, std::span<FrameCodes> frames) {
    std::ranges::fill(frames, FrameCodes{});
    EntropyDecoder decoder(code);
    FrameModels models;
    FrameCoder(decoder, models, frames).code_all();
}

Bytes encode_unit(UnitCodes unit) {
    EntropyEncoder encoder;
    code_unit(encoder, unit);
    return std::move(encoder).finish();
}

UnitCodes decode_unit(ByteView code) {
    UnitCodes unit;
    EntropyDecoder decoder(code);
    code_unit(decoder, unit);
    return unit;
}

}  // namespace ghostnote
