#include "tools/sound/texture/renderer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"
#include "server/analysis/texture/analysis.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t frames_per_filter = 4;  // With fewer, a strong rumble spills into the bands above it.
constexpr float widest_drift_db = 12;
constexpr float limiter_release_seconds = 0.1F;
constexpr double least_round_hops = 2800;

const TextureEvent* take_any(std::vector<const TextureEvent*>& events, Random& random) {
    std::swap(events[random.below(events.size())], events.back());
    const TextureEvent* taken = events.back();
    events.pop_back();
    return taken;
}

double mean_frames(const TextureEventClass& kind) {
    double total = 0;
    for (const TextureEvent& event : kind.events) {
        total += static_cast<double>(event.size());
    }
    return total / static_cast<double>(kind.events.size());
}

double hops_per_hour(const TextureModel& model) {
    return 3600 * Framing(model.rate).hops_per_second();
}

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

double round_hops(const TextureModel& model) {
    double stored = 0;
    double events_per_hour = 0;
    for (const TextureEventClass& kind : model.classes) {
        stored += static_cast<double>(kind.events.size());
        events_per_hour += kind.events_per_hour;
    }
    const double once_each = stored > 0 ? stored / events_per_hour * hops_per_hour(model) : 1;
    return once_each * std::ceil(least_round_hops / once_each);
}

EventSchedule::EventSchedule(const TextureModel& model, double share, std::uint64_t seed)
    : random_(seed), share_(share) {
    const double hops = round_hops(model);
    double events = 0;
    double busy_hops = 0;
    for (const TextureEventClass& kind : model.classes) {
        const double count = kind.events_per_hour * hops / hops_per_hour(model);
        pools_.push_back({.source = &kind, .per_round = count, .owed = random_.uniform()});
        events += count;
        busy_hops += count * mean_frames(kind);
    }
    if (!pools_.empty()) {
        mean_gap_hops_ = std::max(0.0, hops - busy_hops) / events;
        draw_round();
    }
}

const EventFrame* EventSchedule::next() {
    if (playing_.empty() && wait_hops_ < 1 && !pools_.empty()) {
        begin_event();
    }
    if (playing_.empty()) {
        --wait_hops_;
        return nullptr;
    }
    const EventFrame* frame = playing_.data();
    playing_ = playing_.subspan(1);
    return frame;
}

void EventSchedule::draw_round() {
    while (round_.empty()) {
        for (ClassPool& pool : pools_) {
            draw_from(pool);
        }
    }
    // Given how many events there are, the gaps of a Poisson process are exponential ones scaled to fill the time.
    gaps_.resize(round_.size() + 1);
    std::ranges::generate(gaps_, [this] { return -std::log(random_.uniform() + 0x1p-54); });
    const double scale = mean_gap_hops_ * static_cast<double>(round_.size()) / std::reduce(gaps_.begin(), gaps_.end());
    std::ranges::transform(gaps_, gaps_.begin(), [scale](double gap) { return gap * scale; });
    wait_hops_ += gaps_.back();
}

void EventSchedule::draw_from(ClassPool& pool) {
    pool.owed += pool.per_round;
    while (pool.owed >= 1) {
        if (pool.left.empty()) {
            for (const TextureEvent& event : pool.source->events) {
                pool.left.push_back(&event);
            }
        }
        round_.push_back(take_any(pool.left, random_));
        --pool.owed;
    }
}

void EventSchedule::begin_event() {
    const TextureEvent& event = *take_any(round_, random_);
    wait_hops_ += gaps_[round_.size()];
    if (random_.chance(share_)) {
        playing_ = event;
    } else {
        wait_hops_ += static_cast<double>(event.size());
    }
    if (round_.empty()) {
        draw_round();
    }
}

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
    if (std::ranges::any_of(model.channels, [](const ChannelMix& mix) { return mix.decorrelated != 0; })) {
        mixers_.emplace_back(framing_);
    }
    drift_states_.fill(std::vector<float>(bands_.count()));
    advance_drifts(true);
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

/// Each drift is noise of unit variance that is smoothed by one pole across the bands, and by another over time.
void TextureRenderer::advance_drifts(bool is_first) {
    std::ranges::fill(band_gains_, 0.0F);
    for (std::size_t speed = 0; speed < drift_states_.size(); ++speed) {
        const LevelDrift& drift = model_.drifts[speed];
        const float across = static_cast<float>(drift.coherence) / 256;
        const float over_time = is_first ? 0 : std::exp(-1 / drift_hops[speed]);
        float innovation = random_.noise();
        for (std::size_t band = 0; band < band_gains_.size(); ++band) {
            float& value = drift_states_[speed][band];
            innovation = across * innovation + std::sqrt(1 - across * across) * random_.noise();
            value = over_time * value + std::sqrt(1 - over_time * over_time) * innovation;
            band_gains_[band] += value * drift_step_db * static_cast<float>(drift.depths[band]);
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
    advance_drifts(false);
    add_voice(window_, 1, din_filter_);
    for (EventSchedule& schedule : schedules_) {
        if (const EventFrame* frame = schedule.next()) {
            const float gain = db_to_amplitude(level_step_db * static_cast<float>(frame->gain - max_event_gain));
            add_voice(envelopes_[frame->envelope], gain, colour_filters_[frame->colour]);
        }
    }
    const std::span<const float> sound = mixers_.front().advance();
    const std::span<const float> decorrelated = mixers_.size() > 1 ? mixers_.back().advance() : sound;
    auto out = hop_.begin();
    for (std::size_t i = 0; i < sound.size(); ++i) {
        for (const ChannelMix& mix : model_.channels) {
            const float sum =
                static_cast<float>(mix.sound) * sound[i] + static_cast<float>(mix.decorrelated) * decorrelated[i];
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
