#include "tools/sound/texture/renderer.hpp"

#include <algorithm>
#include <cmath>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "server/analysis/texture/analysis.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t frames_per_filter = 4;  // With fewer, a strong rumble spills into the bands above it.
constexpr float widest_drift_db = 12;
constexpr float limiter_release_seconds = 0.1F;

std::vector<float> spectrum_of(std::span<const LevelCode> levels, const Framing& framing, double scale) {
    std::vector<float> powers(levels.size());
    std::ranges::transform(levels, powers.begin(), level_power);
    std::vector<float> bins(framing.bins());
    if (peak(powers) > 0) {
        std::vector<float> unscaled(bins.size());
        spread_powers(Bands(framing.band_layout(), framing.fft_size()), powers, unscaled);
        add_scaled(bins, unscaled, static_cast<float>(scale * scale));
    }
    return bins;
}

}  // namespace

TextureRenderer::TextureRenderer(const TextureModel& model, const RenderSettings& settings)
    : model_(model),
      framing_(model.rate, frames_per_filter),
      random_(Random(settings.seed).bits()),
      bands_(framing_.band_layout(), framing_.frame),
      fft_(framing_.frame),
      window_(sine_window(framing_.frame)),
      band_gains_(bands_.count()),
      bin_gains_(fft_.bins()),
      noise_spectrum_(fft_.bins()),
      excitation_(framing_.frame),
      hop_(framing_.hop() * model.channels.size()) {
    design_filters(settings.din);
    // One schedule plays one event at a time, so a greater density takes several.
    const double schedules = std::ceil(settings.density);
    while (static_cast<double>(schedules_.size()) < schedules) {
        schedules_.emplace_back(model, settings.density / schedules, random_.bits());
    }
    mixers_.emplace_back(framing_);
    if (std::ranges::any_of(model.channels, [](const ChannelMix& mix) { return mix.twin != 0; })) {
        mixers_.emplace_back(framing_);
    }
    drifts_.fill(std::vector<float>(bands_.count()));
    drift(true);
    for (int frame = 0; frame <= framing_.frames_of_history(); ++frame) {
        next_hop();
    }
}

void TextureRenderer::design_filters(double din_scale) {
    FilterDesigner designer(framing_);
    din_filter_.resize(framing_.bins());
    designer.design(spectrum_of(model_.din_levels, framing_, din_scale), din_filter_);

    const std::vector<float> shared = spectrum_of(model_.event_levels, framing_, 1);
    std::vector<float> powers(shared.size());
    AllPoleAxis frequency_axis = AllPoleAxis::over_frequency(framing_);
    for (const auto& colour : model_.colours) {
        frequency_axis.draw(colour, powers);
        multiply(powers, powers, shared);
        designer.design(powers, colour_filters_.emplace_back(framing_.bins()));
    }
    AllPoleAxis time_axis = AllPoleAxis::over_time(framing_);
    for (const auto& envelope : model_.envelopes) {
        time_axis.draw(envelope, envelopes_.emplace_back(framing_.frame));
        to_envelope(envelopes_.back(), window_);
    }
}

/// Each flutter is noise of unit variance that is smoothed by one pole across the bands, and by another over time.
void TextureRenderer::drift(bool is_first) {
    std::ranges::fill(band_gains_, 0.0F);
    for (std::size_t speed = 0; speed < drifts_.size(); ++speed) {
        const Flutter& flutter = model_.flutters[speed];
        const float across = static_cast<float>(flutter.coherence) / 256;
        const float over_time = is_first ? 0 : std::exp(-1 / flutter_hops[speed]);
        float push = random_.noise();
        for (std::size_t band = 0; band < band_gains_.size(); ++band) {
            float& value = drifts_[speed][band];
            push = across * push + std::sqrt(1 - across * across) * random_.noise();
            value = over_time * value + std::sqrt(1 - over_time * over_time) * push;
            band_gains_[band] += value * flutter_step_db * static_cast<float>(flutter.depths[band]);
        }
    }
    std::ranges::transform(band_gains_, band_gains_.begin(),
                           [](float db) { return db_to_amplitude(std::clamp(db, -widest_drift_db, widest_drift_db)); });
    bands_.spread(band_gains_, bin_gains_);
}

void TextureRenderer::add_voice(std::span<const float> envelope, float gain, const FrameFilter& filter) {
    const float scale = gain * std::sqrt(static_cast<float>(framing_.hop()));  // Gives the noise unit variance.
    for (FrameMixer& mixer : mixers_) {
        for (std::size_t bin = 0; bin < noise_spectrum_.size(); ++bin) {
            noise_spectrum_[bin] = std::complex<float>{random_.noise(), random_.noise()} * (scale * bin_gains_[bin]);
        }
        fft_.inverse(noise_spectrum_, excitation_);
        multiply(excitation_, excitation_, envelope);
        mixer.add(excitation_, filter);
    }
}

void TextureRenderer::next_hop() {
    drift(false);
    add_voice(window_, 1, din_filter_);
    for (EventSchedule& schedule : schedules_) {
        if (const EventFrame* frame = schedule.next()) {
            const float gain = db_to_amplitude(level_step_db * static_cast<float>(frame->gain - max_event_gain));
            add_voice(envelopes_[frame->envelope], gain, colour_filters_[frame->colour]);
        }
    }
    const std::span<const float> sound = mixers_.front().advance();
    const std::span<const float> twin = mixers_.size() > 1 ? mixers_.back().advance() : sound;
    auto out = hop_.begin();
    for (std::size_t i = 0; i < sound.size(); ++i) {
        for (const ChannelMix& mix : model_.channels) {
            const float sum = static_cast<float>(mix.sound) * sound[i] + static_cast<float>(mix.twin) * twin[i];
            *out++ = sum / ChannelMix::unity;
        }
    }
    limit();
    used_ = 0;
}

/// Noise has higher peaks than the sound that it imitates. The gain drops at once for one that would clip.
void TextureRenderer::limit() {
    const float release = 1 - 1 / (limiter_release_seconds * static_cast<float>(model_.rate * model_.channels.size()));
    for (float& value : hop_) {
        overload_ = std::max({1.0F, overload_ * release, std::abs(value)});
        value /= overload_;
    }
}

void TextureRenderer::render(std::span<float> interleaved) {
    while (!interleaved.empty()) {
        if (used_ == hop_.size()) {
            next_hop();
        }
        const std::size_t count = std::min(interleaved.size(), hop_.size() - used_);
        std::copy_n(&hop_[used_], count, interleaved.begin());
        used_ += count;
        interleaved = interleaved.subspan(count);
    }
}

}  // namespace ghostnote
