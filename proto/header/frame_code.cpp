#include "proto/header/frame_code.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "common/codec/entropy_coder.hpp"
#include "common/conceal/history.hpp"
#include "proto/header/level_forecast.hpp"

namespace ghostnote {
namespace {

/// The format leaves room for recipes that a later version may add. This one fills those frames by `texture`.
constexpr int recipe_codes = 16;

/// Codes frames in either direction: each field is replaced by what the coder wrote or read.
template <typename Coder>
class FrameCoder {
public:
    FrameCoder(Coder& coder, std::span<FrameDescription> frames) : coder_(coder), frames_(frames), forecast_(frames) {}

    void code_all() {
        const FrameDescription nothing;
        for (int index = 0; index < std::ssize(frames_); ++index) {
            FrameDescription& frame = frames_[index];
            const FrameDescription& previous = index > 0 ? frames_[index - 1] : nothing;
            code_hit(frame.hit);
            code_pointer(frame.lag, previous.lag);
            code_recipes(frame, previous);
            code_ceiling(frame, previous.ceiling);
            code_levels(index);
        }
    }

private:
    void code_hit(std::optional<FrameHit>& field) {
        if (!code_bit(coder_, has_hit_, field.has_value())) {
            return;
        }
        const FrameHit hit = field.value_or(FrameHit{});
        field = FrameHit{.step = static_cast<std::uint8_t>(code_uniform(coder_, hit.step, 0, FrameHit::steps - 1)),
                         .entry = code_entry(hit.entry),
                         .gain_steps = static_cast<std::int8_t>(
                             code_signed(coder_, hit_gain_, hit.gain_steps, FrameHit::max_gain_steps))};
    }

    /// From the top bit down, each in the context of those above it.
    std::uint8_t code_entry(std::uint8_t entry) {
        std::size_t node = 1;
        for (int bit = 7; bit >= 0; --bit) {
            node = 2 * node + (code_bit(coder_, entry_[node], (entry >> bit & 1) != 0) ? 1 : 0);
        }
        return static_cast<std::uint8_t>(node);
    }

    void code_pointer(std::int32_t& lag, std::int32_t previous) {
        if (!code_bit(coder_, new_pointer_, lag != previous)) {
            lag = previous;
        } else if (!code_bit(coder_, has_pointer_, lag != 0)) {
            lag = 0;
        } else {
            lag = code_uniform(coder_, lag, min_lag, max_lag);
        }
    }

    void code_recipes(FrameDescription& frame, const FrameDescription& previous) {
        const auto code = [this](auto& models, Recipe recipe) {
            const int number = code_count(coder_, models, static_cast<int>(recipe), recipe_codes - 1);
            return number < recipe_count ? static_cast<Recipe>(number) : Recipe::passage;
        };
        const auto context = [](Recipe recipe) { return std::min(static_cast<int>(recipe), 2); };
        frame.short_gap = code(short_gap_[frame.hit ? 3 : context(previous.short_gap)], frame.short_gap);
        frame.long_gap = code(long_gap_[context(frame.short_gap)], frame.long_gap);
    }

    void code_ceiling(FrameDescription& frame, const Ceiling& previous) {
        Ceiling& ceiling = frame.ceiling;
        const int context = frame.hit ? 1 : 0;
        const int rise = code_signed(coder_, height_[context], ceiling.height - previous.height, Ceiling::max_height);
        ceiling.height = static_cast<std::uint8_t>(std::clamp(previous.height + rise, 0, Ceiling::max_height));
        const int turn = code_signed(coder_, lean_[std::clamp<int>(previous.lean, -1, 1) + 1],
                                     ceiling.lean - previous.lean, 2 * Ceiling::max_lean);
        ceiling.lean =
            static_cast<std::int8_t>(std::clamp(previous.lean + turn, -Ceiling::max_lean, Ceiling::max_lean));

        if (!code_bit(coder_, has_drops_[rise > 1 ? 1 : 0], ceiling.drops != Ceiling{}.drops)) {
            return;
        }
        int last = 0;
        for (std::uint8_t& drop : ceiling.drops) {
            SignedModel& model = drop_[&drop == ceiling.drops.data() ? 0 : last == 0 ? 1 : 2];
            last = std::clamp(last + code_signed(coder_, model, drop - last, Ceiling::max_drop), 0, Ceiling::max_drop);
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
            const auto doubt = std::ranges::upper_bound(doubt_limits, forecast_.recent_error()) - doubt_limits.begin();
            SignedModel& model = level_[doubt][std::min(std::abs(lean) / 2, 3)];
            const int difference = code_signed(coder_, model, direction * (level - nearest), LevelScale::max_level);
            level = static_cast<std::uint8_t>(std::clamp(nearest + direction * difference, 0, LevelScale::max_level));
            forecast_.learn(level);
        }
    }

    static constexpr std::array<int, 4> doubt_limits{3, 6, 9, 14};

    Coder& coder_;
    std::span<FrameDescription> frames_;
    LevelForecast forecast_;

    BitModel has_hit_;
    std::array<BitModel, max_codebook_entries> entry_;
    SignedModel hit_gain_;
    BitModel new_pointer_;
    BitModel has_pointer_;
    std::array<std::array<BitModel, recipe_codes>, 4> short_gap_;
    std::array<std::array<BitModel, recipe_codes>, 3> long_gap_;
    std::array<SignedModel, 2> height_;
    std::array<SignedModel, 3> lean_;
    std::array<BitModel, 2> has_drops_;
    std::array<SignedModel, 3> drop_;
    std::array<std::array<SignedModel, 4>, doubt_limits.size() + 1> level_;
};

}  // namespace

Bytes encode_frames(std::span<const FrameDescription> frames) {
    std::vector<FrameDescription> copy(frames.begin(), frames.end());
    EntropyEncoder encoder;
    FrameCoder(encoder, std::span(copy)).code_all();
    return std::move(encoder).finish();
}

void decode_frames(ByteView code, std::span<FrameDescription> frames) {
    std::ranges::fill(frames, FrameDescription{});
    EntropyDecoder decoder(code);
    FrameCoder(decoder, frames).code_all();
}

}  // namespace ghostnote
