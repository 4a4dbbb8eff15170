#include "tools/sound/restore/dropouts.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr double shortest_held_seconds = 0.002;
constexpr double shortest_noisy_seconds = 0.01;
constexpr float loudest_noise_db = -59;

/// Noise stays within this many times its RMS.
constexpr float noise_crest = 6;

/// Sound that is cut off stands this far over the gap's noise, and over the last bit of a 16-bit file.
constexpr float least_contrast_db = 16;
constexpr float faintest_sound_db = -84;

/// A fade leaves its last half millisecond this far under the 20 ms, or the 100 ms, before.
constexpr float quick_fade_db = 18;
constexpr float slow_fade_db = 36;

/// A note has died away once it is this far under its peak and still falling.
constexpr float died_away_db = 30;
constexpr float still_falling_db = 2;
constexpr float new_note_db = 15;

/// What a gap might hold: a value for each channel, and noise around it.
struct NoiseFloor {
    std::array<float, max_channels> centre{};
    float power = 0;
};

float decibels(float power) {
    return power_to_db(power + 1e-20F);
}

/// The widest range of values in any channel.
float swing(std::span<const float> sound, int channels) {
    float widest = 0;
    for (int channel = 0; channel < channels; ++channel) {
        float least = sound[channel];
        float most = least;
        for (std::size_t i = channel; i < sound.size(); i += channels) {
            least = std::min(least, sound[i]);
            most = std::max(most, sound[i]);
        }
        widest = std::max(widest, most - least);
    }
    return widest;
}

class DropoutDetector {
public:
    explicit DropoutDetector(const Recording& recording)
        : recording_(recording),
          channels_(recording.channels()),
          block_(std::max<SampleIndex>(recording.samples_in(0.001), 24)) {}

    /// Looks closely wherever a block is quiet, and far quieter than those just before it.
    [[nodiscard]] std::vector<Stretch> scan() const {
        constexpr SampleIndex blocks_at_once = 256;
        constexpr float sudden_ratio = 3;
        const float widest_swing = 2 * noise_crest * db_to_amplitude(loudest_noise_db);
        std::vector<Stretch> found;
        std::vector<float> sound;
        std::array<float, 3> recent{};
        for (SampleIndex index = 0; (index + 1) * block_ <= recording_.length(); ++index) {
            const SampleIndex start = index * block_;
            if (index % blocks_at_once == 0) {
                sound = recording_.read({start, start + blocks_at_once * block_});
            }
            const SampleIndex values = block_ * channels_;
            const float now = swing(std::span(sound).subspan(index % blocks_at_once * values, values), channels_);
            const SampleIndex earliest = found.empty() ? 0 : found.back().end;
            if (now < widest_swing && now * sudden_ratio < std::ranges::max(recent) && start >= earliest) {
                if (const auto gap = examine(start, now == 0, earliest)) {
                    found.push_back(*gap);
                }
            }
            recent[index % recent.size()] = now;
        }
        return found;
    }

private:
    [[nodiscard]] std::optional<Stretch> examine(SampleIndex inside, bool held, SampleIndex earliest) const {
        // A block that does not hold one value may hold the last of the sound, so noise is measured after it.
        const SampleIndex next = inside + block_;
        const NoiseFloor noise =
            measure(held ? Stretch{inside, next} : Stretch{next, next + std::max(block_, samples(0.007))});
        if (decibels(noise.power) > loudest_noise_db) {
            return std::nullopt;
        }
        Stretch gap{.start = std::max(earliest, find_start(inside, noise))};
        if (!breaks_off(gap.start, earliest, noise)) {
            return std::nullopt;
        }
        gap.end = find_end(inside, noise);
        const bool long_enough = gap.length() >= samples(held ? shortest_held_seconds : shortest_noisy_seconds);
        if (!long_enough || gap.end >= recording_.sounding().end || !is_steady(gap, noise) || is_clipping(gap, noise) ||
            is_rest(gap)) {
            return std::nullopt;
        }
        return gap;
    }

    [[nodiscard]] NoiseFloor measure(Stretch stretch) const {
        const std::vector<float> sound = recording_.read(stretch);
        NoiseFloor noise;
        for (int channel = 0; channel < channels_; ++channel) {
            double sum = 0;
            for (std::size_t i = channel; i < sound.size(); i += channels_) {
                sum += sound[i];
            }
            noise.centre[channel] = static_cast<float>(sum / static_cast<double>(stretch.length()));
        }
        noise.power = power_about(sound, noise);
        return noise;
    }

    [[nodiscard]] float power_about(std::span<const float> sound, const NoiseFloor& noise) const {
        float sum = 0;
        for (std::size_t i = 0; i < sound.size(); ++i) {
            const float offset = sound[i] - noise.centre[i % channels_];
            sum += offset * offset;
        }
        return sum / static_cast<float>(sound.size());
    }

    [[nodiscard]] bool is_sound(std::span<const float> sound, std::size_t i, const NoiseFloor& noise) const {
        return std::abs(sound[i] - noise.centre[i % channels_]) > noise_crest * std::sqrt(noise.power);
    }

    [[nodiscard]] SampleIndex find_start(SampleIndex inside, const NoiseFloor& noise) const {
        const SampleIndex start = inside - 4 * block_;
        const std::vector<float> sound = recording_.read({start, inside});
        std::size_t end = sound.size();
        while (end > 0 && !is_sound(sound, end - 1, noise)) {
            --end;
        }
        return start + (static_cast<SampleIndex>(end) + channels_ - 1) / channels_;
    }

    [[nodiscard]] SampleIndex find_end(SampleIndex inside, const NoiseFloor& noise) const {
        const SampleIndex step = 64 * block_;
        for (SampleIndex start = inside; start < recording_.length(); start += step) {
            const std::vector<float> sound = recording_.read({start, start + step});
            for (std::size_t i = 0; i < sound.size(); ++i) {
                // One stray value is still noise, unless there is no noise.
                if (is_sound(sound, i, noise) && (noise.power == 0 || sound_lasts(start + i / channels_, noise))) {
                    return start + static_cast<SampleIndex>(i) / channels_;
                }
            }
        }
        return recording_.length();
    }

    [[nodiscard]] bool sound_lasts(SampleIndex start, const NoiseFloor& noise) const {
        return power_about(recording_.read({start, start + 2 * block_}), noise) > 4 * noise.power;
    }

    /// Whether the sound is at its usual strength right up to `edge`. A low tone that is crossing zero there is small
    /// but steep, and one at its crest is flat but large; only a fade is neither.
    [[nodiscard]] bool breaks_off(SampleIndex edge, SampleIndex earliest, const NoiseFloor& noise) const {
        const Stretch last{edge - samples(0.0005) - 1, edge};
        const auto stands_out = [&](double seconds, float fall_db) {
            const Stretch usual{std::min(last.start, std::max(earliest, edge - samples(seconds))), edge};
            const bool steep = slope_power(last) > 8 * noise.power &&
                               decibels(slope_power(last)) > decibels(slope_power(usual)) - fall_db;
            return steep || level_db(last) > level_db(usual) - fall_db;
        };
        const float floor_db = std::max(faintest_sound_db, decibels(noise.power) + least_contrast_db);
        const float contrast_db = decibels(power_about(recording_.read({edge - samples(0.005), edge}), noise));
        return edge > recording_.sounding().start && contrast_db > floor_db && slope_power(last) > 0 &&
               stands_out(0.02, quick_fade_db) && stands_out(0.1, slow_fade_db);
    }

    /// Noise that is weaker later in the gap was the end of a fade.
    [[nodiscard]] bool is_steady(Stretch gap, const NoiseFloor& noise) const {
        const SampleIndex middle = gap.start + gap.length() / 2;
        return 4 * measure({middle, std::min(gap.end, middle + samples(0.02))}).power >= noise.power;
    }

    /// A short plateau at a crest of the waveform: clipping, or a faint low tone in coarse steps.
    [[nodiscard]] bool is_clipping(Stretch gap, const NoiseFloor& noise) const {
        const SampleIndex longest = samples(0.03);
        const SampleIndex around = std::min(longest, 2 * gap.length());
        return gap.length() < longest &&
               peak(noise.centre) >= 0.98F * peak(recording_.read({gap.start - around, gap.end + around}));
    }

    /// A note that has died away, and a new one after the silence. A quiet background that is cut off comes back quiet.
    [[nodiscard]] bool is_rest(Stretch gap) const {
        constexpr SampleIndex steps = 40;
        const SampleIndex step = samples(0.05);
        const auto level_back = [&](SampleIndex back) {
            return level_db({gap.start - (back + 1) * step, gap.start - back * step});
        };
        const float last_db = level_back(0);
        if (gap.length() < step / 2 || level_db({gap.end, gap.end + step}) < last_db + new_note_db ||
            std::max(level_back(1), level_back(3)) < last_db + still_falling_db) {
            return false;
        }
        for (SampleIndex back = 1; back < steps; ++back) {
            if (level_back(back) > last_db + died_away_db) {
                return true;
            }
        }
        return false;
    }

    [[nodiscard]] float level_db(Stretch stretch) const { return decibels(power_about(recording_.read(stretch), {})); }

    [[nodiscard]] float slope_power(Stretch stretch) const {
        std::vector<float> sound = recording_.read(stretch);
        for (std::size_t i = 0; i + channels_ < sound.size(); ++i) {
            sound[i] -= sound[i + channels_];
        }
        return power_about(std::span(sound).first(sound.size() - channels_), {});
    }

    [[nodiscard]] SampleIndex samples(double seconds) const { return recording_.samples_in(seconds); }

    const Recording& recording_;
    int channels_;
    SampleIndex block_;
};

}  // namespace

std::vector<Stretch> find_dropouts(const Recording& recording) {
    return DropoutDetector(recording).scan();
}

}  // namespace ghostnote
