#include "common/measure/score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/random.hpp"
#include "common/dsp/vector.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t brief = 0;
constexpr std::size_t sustained = 1;
constexpr std::size_t brief_hop = 256;

[[noreturn]] void refuse_shape() {
    throw Error("only sounds at {} Hz with the same length and channels can be compared", sample_rate);
}

void operator+=(Damage& sum, const Damage& damage) {
    sum.envelope += damage.envelope;
    sum.detail += damage.detail;
}

GHOSTNOTE_VECTORISED void take_channel(std::span<const float> interleaved, std::size_t channels, std::size_t channel,
                                       std::span<float> out) {
    if (channels == 1) {
        std::copy_n(interleaved.begin(), out.size(), out.begin());
        return;
    }
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = interleaved[i * max_channels + channel];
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
std::vector<MaskingModel::Impression> listen_to(const Audio& audio, MaskingModel ear, bool with_magnitudes) {
    std::vector<MaskingModel::Impression> impressions;
    std::vector<float> block(ear.block_size());
    MaskingModel::Impression heard;
    for (std::size_t start = 0; start + block.size() <= audio.samples(); start += block.size() / 2) {
        for (int channel = 0; channel < audio.channels; ++channel) {
            take_channel(std::span(audio.interleaved).subspan(start * audio.channels), audio.channels, channel, block);
            ear.listen(block, heard);
            impressions.push_back(with_magnitudes ? heard : MaskingModel::Impression{{}, heard.powers, heard.mask});
        }
    }
    return impressions;
}

}  // namespace

Reference::Reference(Audio original) : audio_(std::move(original)) {
    if (audio_.rate != sample_rate || audio_.channels > max_channels) {
        refuse_shape();
    }
    energy_ = std::inner_product(audio_.interleaved.begin(), audio_.interleaved.end(), audio_.interleaved.begin(), 0.0);
    impressions_[brief] = listen_to(audio_, MaskingModel::brief(), false);
    impressions_[sustained] = listen_to(audio_, MaskingModel::sustained(), true);
}

Scorer::Scorer(const Reference& reference, ScoreMemo* memo)
    : reference_(reference), memo_(memo), channels_(reference.audio_.channels) {}

void Scorer::push(std::span<const float> interleaved) {
    const auto original = std::span(reference_.audio_.interleaved).subspan(dropped_ * channels_ + held_.size());
    if (interleaved.size() > original.size()) {
        refuse_shape();
    }
    error_energy_ += squared_distance(interleaved, original);
    held_.insert(held_.end(), interleaved.begin(), interleaved.end());
    for (std::size_t hop = fingerprints_.size(); hop < held_samples() / brief_hop; ++hop) {
        fingerprints_.push_back(
            fingerprint(std::span(held_).subspan(hop * brief_hop * channels_, brief_hop * channels_)));
    }
    compare_blocks(brief);
    compare_blocks(sustained);

    // No brief block that is still to come starts before the next sustained one.
    const std::size_t needed = resolutions_[sustained].blocks * resolutions_[sustained].ear.block_size() / 2;
    const std::size_t unneeded = needed - std::exchange(dropped_, needed);
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(unneeded * channels_));
    fingerprints_.erase(fingerprints_.begin(),
                        fingerprints_.begin() + static_cast<std::ptrdiff_t>(unneeded / brief_hop));
}

void Scorer::compare_blocks(std::size_t resolution) {
    auto& [ear, blocks, sum] = resolutions_[resolution];
    const std::size_t size = ear.block_size();
    for (; blocks * size / 2 + size <= dropped_ + held_samples(); ++blocks) {
        const std::size_t start = blocks * size / 2 - dropped_;
        ScoreMemo::Block block{resolution, blocks};
        for (const std::uint64_t hop : std::span(fingerprints_).subspan(start / brief_hop, size / brief_hop)) {
            block.fingerprint = Random(block.fingerprint ^ hop).bits();
        }
        const std::optional<Damage> known = memo_ != nullptr ? memo_->recall(block) : std::nullopt;
        const Damage damage = known ? *known : compare_block(resolution, start);
        if (memo_ != nullptr && !known) {
            memo_->offer(block, damage);
        }
        sum += damage;
    }
}

/// The sum over the channels of a resolution's next block, which begins at this sample of those that are held.
Damage Scorer::compare_block(std::size_t resolution, std::size_t start) {
    MaskingModel& ear = resolutions_[resolution].ear;
    const auto heard =
        std::span(reference_.impressions_[resolution]).subspan(resolutions_[resolution].blocks * channels_);
    const auto loudness =
        static_cast<float>(reference_.energy_ / static_cast<double>(reference_.audio_.interleaved.size()));
    block_.resize(std::max(block_.size(), ear.block_size()));
    const auto block = std::span(block_).first(ear.block_size());
    Damage sum;
    for (std::size_t channel = 0; channel < channels_; ++channel) {
        take_channel(std::span(held_).subspan(start * channels_), channels_, channel, block);
        sum += resolution == brief ? Damage{ear.compare_envelopes(heard[channel], block, loudness)}
                                   : ear.compare(heard[channel], block, loudness);
    }
    return sum;
}

Score Scorer::finish() const {
    if (dropped_ + held_samples() != reference_.audio_.samples()) {
        refuse_shape();
    }
    const auto mean = [this](std::size_t resolution, double Damage::*distance) {
        const std::size_t count = resolutions_[resolution].blocks * channels_;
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
