#include "tools/sound/extend/extend.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/correlation.hpp"
#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "common/files/resampler.hpp"
#include "tools/sound/extend/sub_clips.hpp"
#include "tools/sound/recording.hpp"

namespace ghostnote {
namespace {

/// Left out at each end of the recording, so that joins have sound to overlap.
constexpr double inset_seconds = 0.01;

/// Synchronous overlap-add: strings passages together, each shifted by up to 8 ms to where it fits the one before,
/// and cross-faded over 10 ms at constant power. The same join scales time, by stringing together short grains.
class Sola {
public:
    Sola(int rate, int channels);

    /// The samples that `append` may read on each side of a passage.
    [[nodiscard]] SampleIndex margin() const { return grain_ + slack_ + std::ssize(fade_); }

    /// Returns `passage`, a part of the interleaved `sound`, joined on and made `length` samples long at the same
    /// pitch. Both lengths are at least 10 ms.
    std::vector<float> append(std::span<const float> sound, Stretch passage, SampleIndex length);

private:
    void join(std::span<const float> sound, SampleIndex start, std::span<float> out);
    [[nodiscard]] std::vector<float> mono(std::span<const float> interleaved) const;

    int channels_;
    SampleIndex grain_;
    SampleIndex slack_;
    std::vector<float> fade_;
    Aligner aligner_;
    std::vector<float> tail_;  ///< How the last grain would have gone on.
};

Sola::Sola(int rate, int channels)
    : channels_(channels),
      grain_(rate * 30 / 1000),
      slack_(rate * 8 / 1000),
      fade_(fade_in(rate * 10 / 1000)),
      aligner_(fade_.size() + 2 * slack_) {}

std::vector<float> Sola::append(std::span<const float> sound, Stretch passage, SampleIndex length) {
    const SampleIndex grains = length == passage.length() ? 1 : (length + grain_ - 1) / grain_;
    std::vector<float> out(length * channels_);
    for (SampleIndex grain = 0; grain < grains; ++grain) {
        const Stretch place{grain * length / grains, (grain + 1) * length / grains};
        join(sound, passage.start + grain * passage.length() / grains,
             std::span(out).subspan(place.start * channels_, place.length() * channels_));
    }
    return out;
}

void Sola::join(std::span<const float> sound, SampleIndex start, std::span<float> out) {
    const std::size_t overlap = fade_.size() * channels_;
    if (!tail_.empty()) {
        const auto searched = sound.subspan((start - slack_) * channels_, overlap + 2 * slack_ * channels_);
        start += static_cast<SampleIndex>(aligner_.align(mono(tail_), mono(searched))) - slack_;
    }
    const auto grain = sound.subspan(start * channels_, out.size() + overlap);
    std::ranges::copy(grain.first(out.size()), out.begin());

    // Like sounds add in amplitude and unlike ones in power, so the fade's gain follows their correlation.
    const float likeness = std::max(0.0F, correlation(tail_, grain.first(tail_.size())));
    for (std::size_t i = 0; i < tail_.size(); ++i) {
        const float rising = fade_[i / channels_];
        const float falling = 1 - rising;
        out[i] = (rising * out[i] + falling * tail_[i]) / std::sqrt(1 - 2 * (1 - likeness) * rising * falling);
    }
    tail_.assign(grain.last(overlap).begin(), grain.last(overlap).end());
}

std::vector<float> Sola::mono(std::span<const float> interleaved) const {
    std::vector<float> mixed(interleaved.size() / channels_);
    mix_to_mono(interleaved, channels_, mixed);
    return mixed;
}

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
class SubClipPlayer {
public:
    SubClipPlayer(const Recording& recording, const ExtendSettings& settings)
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
    SubClipPlayer player(recording, settings);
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
