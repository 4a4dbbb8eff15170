#include "tools/sound/extend/extend.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/files/resampler.hpp"
#include "tools/sound/extend/sola.hpp"
#include "tools/sound/extend/walk.hpp"

namespace ghostnote {
namespace {

/// Left out at each end of the recording, so that joins have sound to overlap.
constexpr double inset_seconds = 0.01;

/// The next value of a random walk between -1 and 1, whose steps are small enough not to be heard as jumps.
double drift(double value, Random& random) {
    constexpr double longest_step = 0.5;
    value += longest_step * (2 * random.uniform() - 1);
    return std::abs(value) > 1 ? std::copysign(2.0, value) - value : value;
}

/// Plays `sound` faster by `speed`, which raises its pitch.
std::vector<float> resample(std::span<const float> sound, int channels, double speed) {
    constexpr int nominal_rate = 100'000;
    Resampler resampler(channels, static_cast<int>(std::lround(nominal_rate * speed)), nominal_rate);
    std::vector<float> out;
    std::vector<float> rest;
    resampler.process(sound, out);
    resampler.finish(rest);
    out.insert(out.end(), rest.begin(), rest.end());
    return out;
}

/// Turns one sub-clip after another into continuous sound, with the effects.
class Player {
public:
    Player(const Recording& recording, const ExtendSettings& settings)
        : recording_(recording),
          settings_(settings),
          random_(~settings.seed),
          sola_(recording.rate(), recording.channels()) {}

    std::vector<float> play(Stretch clip) {
        time_drift_ = drift(time_drift_, random_);
        pitch_drift_ = drift(pitch_drift_, random_);
        const double scale = settings_.time_scale * (1 + time_drift_ * settings_.vary_time_percent / 100);
        const double speed =
            std::exp2((settings_.pitch_semitones + pitch_drift_ * settings_.vary_pitch_semitones) / 12);
        const auto times = [](SampleIndex samples, double factor) {
            return std::llround(static_cast<double>(samples) * factor);
        };

        const SampleIndex margin = times(2 * sola_.margin(), speed);
        std::vector<float> sound = recording_.read({clip.start - margin, clip.end + margin});
        if (speed != 1) {
            sound = resample(sound, recording_.channels(), speed);
        }
        const Stretch passage{times(margin, 1 / speed), times(margin + clip.length(), 1 / speed)};
        sound = sola_.append(sound, passage, times(clip.length(), scale));
        set_level(sound);
        return sound;
    }

private:
    /// The gain glides across the sub-clip, and gives way where it would clip.
    void set_level(std::span<float> sound) {
        const float ceiling = recording_.ceiling();
        const float headroom = std::max(1.0F, ceiling / (peak(sound) + 1e-9F));
        level_drift_ = drift(level_drift_, random_);
        const float from = std::min(gain_, headroom);
        gain_ = std::min(db_to_amplitude(static_cast<float>(level_drift_ * settings_.vary_level_db)), headroom);
        const float slope = (gain_ - from) / static_cast<float>(sound.size());
        for (std::size_t i = 0; i < sound.size(); ++i) {
            sound[i] = std::clamp(sound[i] * (from + slope * static_cast<float>(i)), -ceiling, ceiling);
        }
    }

    const Recording& recording_;
    ExtendSettings settings_;
    Random random_;
    Sola sola_;
    double time_drift_ = 0;
    double pitch_drift_ = 0;
    double level_drift_ = 0;
    float gain_ = 1;
};

}  // namespace

ExtendReport extend(const Recording& recording, const ExtendSettings& settings, const BlockSink& sink,
                    const Progress& progress) {
    recording.require_sound(min_extend_input_seconds);
    const SampleIndex inset = recording.samples_in(inset_seconds);
    const Stretch source{recording.sounding().start + inset, recording.sounding().end - inset};
    const SampleIndex wanted = recording.samples_in(settings.seconds);
    const auto show = [&](double samples) {
        if (progress) {
            progress(samples / static_cast<double>(source.length() + wanted));
        }
    };
    const std::vector<SubClip> clips = cut_sub_clips(
        measure_cepstra(recording, source, [&](double done) { show(done * static_cast<double>(source.length())); }));

    Walk walk(clips, settings.seed);
    Player player(recording, settings);
    std::vector<bool> used(clips.size());
    for (SampleIndex made = 0; made < wanted;) {
        const std::size_t clip = walk.next();
        used[clip] = true;
        const std::vector<float> sound = player.play(clips[clip].stretch);
        const SampleIndex samples = std::min(std::ssize(sound) / recording.channels(), wanted - made);
        sink(std::span(sound).first(samples * recording.channels()));
        made += samples;
        show(static_cast<double>(source.length() + made));
    }
    return {.sub_clips = clips.size(), .used = static_cast<std::size_t>(std::count(used.begin(), used.end(), true))};
}

}  // namespace ghostnote
