#include "tools/sound/wavelet/render.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "common/base/random.hpp"
#include "common/dsp/lpc.hpp"
#include "tools/sound/wavelet/layout.hpp"
#include "tools/sound/wavelet/time_warp.hpp"
#include "tools/sound/wavelet/transform.hpp"

namespace ghostnote::wavelet {
namespace {

/// Filters white noise, and keeps its variance.
void colour_noise(const Grid<int>& filters, int group, std::span<double> noise) {
    std::array<double, noise_filter_order> reflection{};
    double innovation = 1;
    for (int order = 0; order < noise_filter_order; ++order) {
        reflection[order] = reflection_unit * filters(order, group);
        innovation *= std::sqrt(1 - reflection[order] * reflection[order]);
    }
    std::ranges::transform(noise, noise.begin(), [innovation](double value) { return innovation * value; });
    std::array<double, noise_filter_order> state{};
    synthesis_filter(reflection, state, noise);
}

/// Makes the coefficients of one subband: those that are kept, and noise between them.
class SubbandSource {
public:
    SubbandSource(const Layout& layout, const Layer& layer, int index, std::uint64_t seed)
        : layout_(layout),
          subband_(layer.subbands[index]),
          index_(index),
          seed_(seed),
          steps_(convert(layer.steps, [this](int step) { return step_size(step, subband_.trim); })),
          gains_(convert(subband_.noise.gains, gain_amplitude)) {}

    /// Each channel has noise of its own, which does not depend on what else is made.
    void write_channel(int channel, Coefficients& out, int column) const {
        const int group = layout_.groups().of(channel);
        const int zone = layout_.zones().of(channel);
        const int region = layout_.region_of_group(group);
        const std::vector<double> noise = make_noise(group, Random(seed_ + channel).bits());
        for (int row = 0; row < out.rows(); ++row) {
            if (const int kept = subband_.kept(row, channel); kept != 0) {
                out(row, column) = kept * steps_(layout_.step_segment(index_, row), zone);
            } else {
                out(row, column) =
                    noise[row] * (gains_.rows() > 0 ? gains_(layout_.gain_segment(index_, row), region) : 1);
            }
        }
    }

private:
    [[nodiscard]] std::vector<double> make_noise(int group, std::uint64_t seed) const {
        Random random(seed);
        const double level = level_amplitude(subband_.noise.levels(0, group));
        std::vector<double> noise(layout_.rows(index_));
        std::ranges::generate(noise, [&] { return level * random.noise(); });
        if (subband_.noise.filters.rows() > 0) {
            colour_noise(subband_.noise.filters, group, noise);
        }
        return noise;
    }

    const Layout& layout_;
    const Subband& subband_;
    int index_;
    std::uint64_t seed_;
    Coefficients steps_;
    Coefficients gains_;
};

bool is_wanted(const Parts& parts, int levels, int subband, int channel) {
    if (subband == levels) {
        return parts.harmonics;
    }
    return parts.noise && parts.scale.value_or(subband + 1) == subband + 1 &&
           parts.sideband.value_or(channel) == channel;
}

/// The steady part's frames, with `spare` more at each end.
Coefficients render_frames(const Layout& layout, const Layer& layer, const Parts& parts, Random seeds, int spare) {
    std::vector<SubbandSource> sources;
    for (int index = 0; index <= layout.levels(); ++index) {
        sources.emplace_back(layout, layer, index, seeds.bits());
    }
    // A few channels at a time, because fresh memory costs more than the arithmetic. But warping has much to work out
    // that all channels share.
    const int strip = layout.is_warped() ? layout.channels() : 16;
    Coefficients frames(layout.frames() + 2 * spare, layout.channels());
    for (int first = 0; first < layout.channels(); first += strip) {
        const int width = std::min(strip, layout.channels() - first);
        std::vector<Coefficients> subbands;
        for (int index = 0; index <= layout.levels(); ++index) {
            Coefficients& subband = subbands.emplace_back(layout.rows(index), width);
            for (int column = 0; column < width; ++column) {
                if (is_wanted(parts, layout.levels(), index, first + column)) {
                    sources[index].write_channel(first + column, subband, column);
                }
            }
        }
        const Coefficients joined = layout.join(subbands, spare);
        for (int frame = 0; frame < frames.rows(); ++frame) {
            std::ranges::copy(joined.row(frame), &frames(frame, first));
        }
    }
    return frames;
}

void render_steady_part(const NoteModel& model, const Parts& parts, Random seeds, std::span<float> sound) {
    const Layout layout = Layout::of_steady_part(model);
    const int spare = 1 + divide_up(TimeWarp::reach, layout.channels());
    const std::vector<double> warped =
        CosineBank(layout.channels()).synthesise(render_frames(layout, model.steady, parts, seeds, spare));
    const SteadySpan span(model);
    unwarp_time(model.warp, warped, spare * layout.channels(), span.begin,
                sound.subspan(span.begin, span.end - span.begin));
    for (int time = span.begin; time < span.end; ++time) {
        sound[time] *= span.share(time);
    }
}

void add_transient(const NoteModel& model, const Transient& transient, std::uint64_t seed, std::span<float> sound) {
    const Layout layout = Layout::of_transient(model, transient.samples);
    const SubbandSource source(layout, transient.layer, 0, seed);
    Coefficients frames(layout.frames(), layout.channels());
    for (int channel = 0; channel < layout.channels(); ++channel) {
        source.write_channel(channel, frames, channel);
    }
    const std::vector<double> waveform = CosineBank(layout.channels()).synthesise(std::move(frames));
    const SteadySpan span(model);
    for (int i = 0; i < transient.samples; ++i) {
        const int time = transient.start + i;
        sound[time] += (1 - span.share(time)) * static_cast<float>(waveform[layout.channels() + i]);
    }
}

}  // namespace

Audio render_note(const NoteModel& model, const Parts& parts, std::uint64_t seed) {
    Audio audio{.rate = model.rate, .interleaved = std::vector<float>(model.samples)};
    Random seeds(seed);
    render_steady_part(model, parts, Random(seeds.bits()), audio.interleaved);
    if (parts.transients) {
        for (const Transient& transient : model.transients) {
            add_transient(model, transient, seeds.bits(), audio.interleaved);
        }
    }
    return audio;
}

}  // namespace ghostnote::wavelet
