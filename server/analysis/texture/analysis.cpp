#include "server/analysis/texture/analysis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/dsp/decibels.hpp"
#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr float silence_amplitude = 1e-7F;
constexpr float event_margin_db = 1.5F;
constexpr float quietest_event = 1e-7F;  // Of the strongest gain. It matters where the din is digital silence.
constexpr float deepest_tilt = 1e-8F;    // Of the strongest band. Whitening lifts nothing further.
constexpr float least_excess = 0.05F;    // Of a band's power, so that LPC has no holes to spend its poles on.

float mean_of(std::span<const float> mono) {
    return static_cast<float>(std::reduce(mono.begin(), mono.end(), 0.0) / static_cast<double>(mono.size()));
}

void add_run(std::span<const float> gains, FrameRun run, std::size_t longest, std::vector<FrameRun>& events) {
    while (run.count > longest) {
        const auto choices = gains.subspan(run.first + longest / 2, longest - longest / 2);
        const std::size_t count = longest / 2 + 1 + (std::ranges::min_element(choices) - choices.begin());
        events.push_back({run.first, count});
        run = {run.first + count, run.count - count};
    }
    events.push_back(run);
}

/// The density in each band, averaged as a fourth root so that a few loud moments do not decide it. `signal` is
/// a whole number of frames, at least two.
std::vector<float> typical_bands(std::span<const float> signal, const Framing& framing) {
    BandMeter meter(framing.band_layout(), hann_window(framing.fft_size()), framing.fft_size());
    std::vector<float> powers(meter.bands().count());
    std::vector<float> typical(powers.size());
    const std::size_t blocks = signal.size() / framing.frame - 1;
    for (std::size_t block = 0; block < blocks; ++block) {
        meter.measure(signal.subspan(block * framing.frame, framing.fft_size()), powers);
        for (std::size_t band = 0; band < powers.size(); ++band) {
            typical[band] += std::sqrt(std::sqrt(powers[band])) / static_cast<float>(blocks);
        }
    }
    for (std::size_t band = 0; band < powers.size(); ++band) {
        const float share = meter.bands().width_in_bins(band) / static_cast<float>(framing.frame);
        typical[band] = std::pow(typical[band], 4.0F) / share;
    }
    return typical;
}

}  // namespace

std::vector<FrameRun> find_events(std::span<const float> gains, std::size_t longest) {
    if (gains.empty()) {
        return {};
    }
    std::vector<float> sorted(gains.begin(), gains.end());
    const auto quartile = sorted.begin() + std::ssize(sorted) / 4;
    std::ranges::nth_element(sorted, quartile);
    const float threshold = std::max(*quartile * db_to_power(event_margin_db), peak(gains) * quietest_event);

    std::vector<FrameRun> events;
    for (std::size_t first = 0; first < gains.size(); ++first) {
        std::size_t end = first;
        while (end < gains.size() && gains[end] > threshold) {
            ++end;
        }
        if (end > first) {
            add_run(gains, {first, end - first}, longest, events);
            first = end;
        }
    }
    return events;
}

bool is_silent(std::span<const float> mono) {
    return std::ranges::all_of(mono, [&](float sample) { return std::abs(sample - mono[0]) < silence_amplitude; });
}

void spread_powers(const Bands& bands, std::span<const float> band_powers, std::span<float> bin_powers) {
    const float floor = level_power(1) / 1000;
    std::vector<float> levels(band_powers.size());
    std::ranges::transform(band_powers, levels.begin(),
                           [&](float power) { return power_to_db(std::max(power, floor)); });
    bands.spread(levels, bin_powers);
    std::ranges::transform(bin_powers, bin_powers.begin(), db_to_power);
}

TextureAnalysis::TextureAnalysis(std::span<const float> mono, const Framing& framing, const AnalysisEffort& effort)
    : framing_(framing),
      meter_(framing.band_layout(), sine_window(framing.frame), framing.fft_size()),
      frequency_axis_(AllPoleAxis::over_frequency(framing)),
      time_axis_(AllPoleAxis::over_time(framing)),
      designer_(framing),
      tilt_(framing.bins()),
      gains_(std::max<std::size_t>(mono.size() / framing.hop(), 2) - 1),
      din_bins_(framing.bins()),
      bins_(framing.bins()),
      band_powers_(bands().count()) {
    whiten(mono);
    measure_frames(effort.gain_order);
    events_ = find_events(gains_, effort.longest_event);
    measure_din(effort.din_frames);
}

void TextureAnalysis::whiten(std::span<const float> mono) {
    const std::size_t frame = framing_.frame;
    whitened_.resize((mono.size() + frame - 1) / frame * frame + frame);
    const float offset = mean_of(mono);
    std::ranges::transform(mono, &whitened_[frame], [offset](float sample) { return sample - offset; });
    // A recording that starts in mid-sound starts with a step, which whitening would turn into a loud click.
    const std::vector<float> fade = fade_in(std::min(framing_.hop(), mono.size() / 16));
    const std::span<float> start = std::span(whitened_).subspan(frame, fade.size());
    multiply(start, start, fade);

    std::vector<float> typical = typical_bands(whitened_, framing_);
    const float floor = std::max(peak(typical) * deepest_tilt, level_power(1));
    std::ranges::transform(typical, typical.begin(), [floor](float power) { return 1 / std::max(power, floor); });
    spread_powers(bands(), typical, bins_);
    FrameFilter filter(framing_.bins());
    designer_.design(bins_, filter);
    apply_filter(whitened_, filter);
    power_of(tilt_, filter);
    std::ranges::transform(tilt_, bins_, tilt_.begin(),
                           [](float got, float wanted) { return 1 / std::max(got, wanted / 4); });
}

std::span<const float> TextureAnalysis::spectrum(std::size_t frame) {
    meter_.measure(std::span(whitened_).subspan(framing_.frame + frame * framing_.hop(), framing_.frame), band_powers_);
    const auto scale = static_cast<float>(framing_.frame);
    std::ranges::transform(meter_.bin_powers(), bins_.begin(), [scale](float power) { return power * scale; });
    return bins_;
}

void TextureAnalysis::measure_frames(std::size_t order) {
    std::array<double, colour_order> reflection{};
    for (std::size_t frame = 0; frame < frames(); ++frame) {
        const std::span<const float> bins = spectrum(frame);
        gains_[frame] = static_cast<float>(frequency_axis_.fit(bins, std::span(reflection).first(order)));
        std::vector<float>& densities = frame_bands_.emplace_back(band_powers_);
        for (std::size_t band = 0; band < densities.size(); ++band) {
            densities[band] *= static_cast<float>(framing_.frame) / bands().width_in_bins(band);
        }
    }
}

void TextureAnalysis::measure_din(std::size_t most_frames) {
    std::vector<std::size_t> quiet(frames());
    std::iota(quiet.begin(), quiet.end(), 0);
    for (const FrameRun& event : events_) {
        std::fill_n(&quiet[event.first], event.count, frames());
    }
    std::erase(quiet, frames());
    const std::size_t count = std::min(quiet.size(), most_frames);
    for (std::size_t i = 0; i < count; ++i) {
        add_scaled(din_bins_, spectrum(quiet[i * quiet.size() / count]), 1 / static_cast<float>(count));
    }
    din_bands_ = to_bands(din_bins_);
}

std::vector<float> TextureAnalysis::to_bands(std::span<const float> bins) const {
    std::vector<float> means(bands().count());
    bands().gather(bins, means);
    for (std::size_t band = 0; band < means.size(); ++band) {
        means[band] /= bands().width_in_bins(band);
    }
    return means;
}

std::vector<float> TextureAnalysis::excess_bands(std::size_t frame) const {
    std::vector<float> excess(din_bands_.size());
    std::ranges::transform(frame_bands_[frame], din_bands_, excess.begin(),
                           [](float power, float din) { return std::max(power - din, least_excess * power); });
    return excess;
}

std::span<const float> TextureAnalysis::excess_bins(std::size_t frame) {
    std::vector<float> shares = excess_bands(frame);
    std::ranges::transform(shares, frame_bands_[frame], shares.begin(),
                           [](float excess, float power) { return power > 0 ? excess / power : 0; });
    std::vector<float> weights(bins_.size());
    bands().spread(shares, weights);
    multiply(bins_, spectrum(frame), weights);
    return bins_;
}

std::array<double, colour_order> TextureAnalysis::colour(std::span<const float> bins) {
    std::array<double, colour_order> reflection{};
    frequency_axis_.fit(bins, reflection);
    return reflection;
}

std::array<double, envelope_order> TextureAnalysis::envelope(std::size_t frame) {
    std::array<ReflectionCode, colour_order> codes{};
    encode_reflections(colour(spectrum(frame)), codes);
    frequency_axis_.draw(codes, bins_);
    std::ranges::transform(bins_, bins_.begin(), [](float power) { return 1 / power; });
    FrameFilter inverse(framing_.bins());
    designer_.design(bins_, inverse);

    // The filter runs over the frame as it is, with the frame before as history, so there is no window to undo.
    const float* history = &whitened_[frame * framing_.hop()];
    std::vector<float> filtered(history, history + framing_.fft_size());
    apply_filter(filtered, inverse);
    const std::span<float> residual = std::span(filtered).last(framing_.frame);
    multiply(residual, residual, residual);
    std::array<double, envelope_order> reflection{};
    time_axis_.fit(residual, reflection);
    return reflection;
}

}  // namespace ghostnote
