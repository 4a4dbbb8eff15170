#include "common/measure/score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/base/error.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t brief = 0;
constexpr std::size_t sustained = 1;

[[noreturn]] void refuse_shape() {
    throw Error("only sounds at {} Hz with the same length and channels can be compared", sample_rate);
}

void take_channel(std::span<const float> interleaved, std::size_t channels, std::size_t channel, std::span<float> out) {
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = interleaved[i * channels + channel];
    }
}

GHOSTNOTE_VECTORISED float squared_distance(std::span<const float> a, std::span<const float> b) {
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sum;
}

/// Blocks follow each other at a hop of half a block.
std::vector<Ear::Impression> listen_to(const Audio& audio, Ear ear, bool with_magnitudes) {
    std::vector<Ear::Impression> impressions;
    std::vector<float> block(ear.block_size());
    Ear::Impression heard;
    for (std::size_t start = 0; start + block.size() <= audio.samples(); start += block.size() / 2) {
        for (int channel = 0; channel < audio.channels; ++channel) {
            take_channel(std::span(audio.interleaved).subspan(start * audio.channels), audio.channels, channel, block);
            ear.listen(block, heard);
            impressions.push_back(with_magnitudes ? heard : Ear::Impression{{}, heard.powers, heard.mask});
        }
    }
    return impressions;
}

}  // namespace

Reference::Reference(Audio original) : audio_(std::move(original)) {
    if (audio_.rate != sample_rate) {
        refuse_shape();
    }
    energy_ = std::inner_product(audio_.interleaved.begin(), audio_.interleaved.end(), audio_.interleaved.begin(), 0.0);
    impressions_[brief] = listen_to(audio_, Ear::brief(), false);
    impressions_[sustained] = listen_to(audio_, Ear::sustained(), true);
}

Scorer::Scorer(const Reference& reference) : reference_(reference), channels_(reference.audio_.channels) {}

void Scorer::push(std::span<const float> interleaved) {
    const std::size_t held = channels_.front().size();
    const auto original = std::span(reference_.audio_.interleaved).subspan((dropped_ + held) * channels_.size());
    if (interleaved.size() > original.size()) {
        refuse_shape();
    }
    error_energy_ += squared_distance(interleaved, original);
    for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
        channels_[channel].resize(held + interleaved.size() / channels_.size());
        take_channel(interleaved, channels_.size(), channel, std::span(channels_[channel]).subspan(held));
    }
    compare_blocks(brief);
    compare_blocks(sustained);

    // No brief block that is still to come starts before the next sustained one.
    const std::size_t needed = resolutions_[sustained].blocks * resolutions_[sustained].ear.block_size() / 2;
    for (std::vector<float>& samples : channels_) {
        samples.erase(samples.begin(), samples.begin() + static_cast<std::ptrdiff_t>(needed - dropped_));
    }
    dropped_ = needed;
}

void Scorer::compare_blocks(std::size_t resolution) {
    auto& [ear, blocks, sum] = resolutions_[resolution];
    const std::size_t size = ear.block_size();
    const auto loudness =
        static_cast<float>(reference_.energy_ / static_cast<double>(reference_.audio_.interleaved.size()));
    for (; blocks * size / 2 + size <= dropped_ + channels_.front().size(); ++blocks) {
        for (std::size_t channel = 0; channel < channels_.size(); ++channel) {
            const Ear::Impression& heard = reference_.impressions_[resolution][blocks * channels_.size() + channel];
            const auto block = std::span(channels_[channel]).subspan(blocks * size / 2 - dropped_, size);
            const Damage damage = resolution == brief ? Damage{ear.compare_envelopes(heard, block, loudness)}
                                                      : ear.compare(heard, block, loudness);
            sum.envelope += damage.envelope;
            sum.detail += damage.detail;
        }
    }
}

Score Scorer::finish() const {
    if (dropped_ + channels_.front().size() != reference_.audio_.samples()) {
        refuse_shape();
    }
    const auto mean = [this](std::size_t resolution, double Damage::*distance) {
        const std::size_t count = resolutions_[resolution].blocks * channels_.size();
        return count == 0 ? 0 : resolutions_[resolution].sum.*distance / static_cast<double>(count);
    };
    const double snr_db = error_energy_ == 0 ? max_snr_db : 10 * std::log10(reference_.energy_ / error_energy_);
    return {
        {(mean(brief, &Damage::envelope) + mean(sustained, &Damage::envelope)) / 2, mean(sustained, &Damage::detail)},
        std::clamp(snr_db, -max_snr_db, max_snr_db)};
}

Score score(const Reference& reference, const Audio& copy) {
    if (copy.rate != sample_rate || copy.channels != reference.audio().channels) {
        refuse_shape();
    }
    Scorer scorer(reference);
    for (std::span<const float> rest = copy.interleaved; !rest.empty();) {
        const std::size_t count = std::min<std::size_t>(rest.size(), frame_samples * copy.channels);
        scorer.push(rest.first(count));
        rest = rest.subspan(count);
    }
    return scorer.finish();
}

}  // namespace ghostnote
