#include "common/conceal/predictor.hpp"

#include <algorithm>

#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

constexpr int edge_samples = Interpolator::reach;
constexpr int whole_samples = 8 * frame_samples;

void observe(Autoregression& model, const Excerpt& music, int from, int count) {
    for (int channel = 0; channel < music.channels(); ++channel) {
        model.observe(music.at(channel, from, count));
    }
}

Interpolator closed_interpolator(int frames) {
    return {static_cast<std::size_t>(Gap{.frames_left = frames, .frames_after = 1}.samples()),
            Interpolator::Edges::both};
}

}  // namespace

Predictor::Predictor(bool refit)
    : refit_(refit),
      each_side_(-Excerpt::first),
      whole_(whole_samples),
      interpolators_{Interpolator(Gap::open_samples, Interpolator::Edges::first_only), closed_interpolator(1),
                     closed_interpolator(2)} {}

void Predictor::fit(const Gap& gap, Excerpt& music) {
    gap_samples_ = gap.samples();
    const int end = gap_samples_ + gap.samples_after();
    if (music.peak(Excerpt::first, end - Excerpt::first) == 0) {
        interpolator_ = nullptr;
        return;
    }
    interpolator_ = &interpolators_[gap.closed() ? gap.frames_left : 0];
    observe(each_side_, music, Excerpt::first, -Excerpt::first);
    if (gap.closed()) {
        observe(each_side_, music, gap_samples_, gap.samples_after());
    }
    const bool refits = refit_ && gap.closed();
    if (refits) {
        // A first fill joins the two sides. One long window then resolves partials that two short ones cannot, and
        // gives most weight to the sound next to the gap.
        fill_roughly(music);
        const int from = std::max(end - whole_samples, Excerpt::first);
        observe(whole_, music, from, end - from);
    }
    interpolator_->set_model((refits ? whole_ : each_side_).fit());
    fill(music);
}

// Extrapolating from each edge and fading between the two is several times quicker than least squares.
void Predictor::fill_roughly(Excerpt& music) {
    Interpolator& extrapolator = interpolators_.front();
    extrapolator.set_model(each_side_.fit());
    const int reached = std::min(gap_samples_, Gap::open_samples);
    const int shared = 2 * reached - gap_samples_;
    for (int channel = 0; channel < music.channels(); ++channel) {
        std::array<float, edge_samples> after_reversed;
        std::array<float, Gap::open_samples> forward;
        std::array<float, Gap::open_samples> backward;
        std::ranges::reverse_copy(music.at(channel, gap_samples_, edge_samples), after_reversed.begin());
        extrapolator.fill(music.at(channel, -edge_samples, edge_samples), forward, {});
        extrapolator.fill(after_reversed, backward, {});

        const std::span<float> gap = music.at(channel, 0, gap_samples_);
        for (int i = 0; i < reached; ++i) {
            const float weight =
                smooth_step(std::min(static_cast<float>(reached - i) / static_cast<float>(shared), 1.0F));
            gap[i] += weight * forward[i];
            gap[gap_samples_ - 1 - i] += weight * backward[i];
        }
    }
}

void Predictor::fill(Excerpt& sound) {
    for (int channel = 0; channel < sound.channels(); ++channel) {
        const std::span<float> gap = sound.at(channel, 0, gap_samples_);
        if (interpolator_ == nullptr) {
            std::ranges::fill(gap, 0.0F);
        } else {
            interpolator_->fill(sound.at(channel, -edge_samples, edge_samples), gap,
                                sound.at(channel, gap_samples_, edge_samples));
        }
    }
}

void Predictor::add_innovation(Excerpt& sound, Excerpt& sum) {
    sum.add(sound, 0, gap_samples_, 1);
    fill(sound);
    sum.add(sound, 0, gap_samples_, -1);
}

}  // namespace ghostnote
