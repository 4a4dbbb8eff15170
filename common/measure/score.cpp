#include "common/measure/score.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include <xxhash.h>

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

GHOSTNOTE_VECTORISED float error_energy(std::span<const float> copy, std::span<const float> original) {
    return squared_distance(copy, original);
}

/// Blocks follow each other at a hop of half a block.
std::vector<MaskingModel::MaskedSpectrum> analyse_blocks(const Audio& audio, MaskingModel model, bool with_magnitudes) {
    std::vector<MaskingModel::MaskedSpectrum> spectra;
    std::vector<float> block(model.block_size());
    MaskingModel::MaskedSpectrum spectrum;
    for (std::size_t start = 0; start + block.size() <= audio.samples(); start += block.size() / 2) {
        for (int channel = 0; channel < audio.channels; ++channel) {
            take_channel(std::span(audio.interleaved).subspan(start * audio.channels), audio.channels, channel, block);
            model.analyse(block, spectrum);
            spectra.push_back(with_magnitudes ? spectrum
                                              : MaskingModel::MaskedSpectrum{{}, spectrum.powers, spectrum.mask});
        }
    }
    return spectra;
}

}  // namespace

Reference::Reference(Audio original) : audio_(std::move(original)) {
    if (audio_.rate != sample_rate || audio_.channels > max_channels) {
        refuse_shape();
    }
    energy_ = std::inner_product(audio_.interleaved.begin(), audio_.interleaved.end(), audio_.interleaved.begin(), 0.0);
    spectra_[brief] = analyse_blocks(audio_, MaskingModel::brief(), false);
    spectra_[sustained] = analyse_blocks(audio_, MaskingModel::sustained(), true);
}

std::optional<Damage> ScoreMemo::recall(const BlockKey& block) {
    const std::scoped_lock lock(mutex_);
    Candidate& candidate = candidate_for(block);
    if (candidate.votes == 0 || candidate.hash != block.hash) {
        return std::nullopt;
    }
    ++candidate.votes;
    return candidate.damage;
}

void ScoreMemo::offer(const BlockKey& block, Damage damage) {
    const std::scoped_lock lock(mutex_);
    Candidate& candidate = candidate_for(block);
    if (candidate.votes > 1) {
        --candidate.votes;
    } else {
        candidate = {block.hash, 1, damage};
    }
}

ScoreMemo::Candidate& ScoreMemo::candidate_for(const BlockKey& block) {
    std::vector<Candidate>& candidates = candidates_[block.resolution];
    candidates.resize(std::max(candidates.size(), block.index + 1));
    return candidates[block.index];
}

Scorer::Scorer(const Reference& reference, ScoreMemo* memo)
    : reference_(reference), memo_(memo), channels_(reference.audio_.channels) {}

void Scorer::push(std::span<const float> interleaved) {
    const auto original = std::span(reference_.audio_.interleaved).subspan(dropped_ * channels_ + held_.size());
    if (interleaved.size() > original.size()) {
        refuse_shape();
    }
    error_energy_ += error_energy(interleaved, original);
    held_.insert(held_.end(), interleaved.begin(), interleaved.end());
    for (std::size_t hop = hop_hashes_.size(); hop < held_samples() / brief_hop; ++hop) {
        const auto samples = std::span(held_).subspan(hop * brief_hop * channels_, brief_hop * channels_);
        hop_hashes_.push_back(XXH3_64bits(samples.data(), samples.size_bytes()));
    }
    compare_blocks(brief);
    compare_blocks(sustained);

    // No brief block that is still to come starts before the next sustained one.
    const std::size_t needed = resolutions_[sustained].blocks * resolutions_[sustained].model.block_size() / 2;
    const std::size_t unneeded = needed - std::exchange(dropped_, needed);
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(unneeded * channels_));
    hop_hashes_.erase(hop_hashes_.begin(), hop_hashes_.begin() + static_cast<std::ptrdiff_t>(unneeded / brief_hop));
}

void Scorer::compare_blocks(std::size_t resolution) {
    auto& [model, blocks, sum] = resolutions_[resolution];
    const std::size_t size = model.block_size();
    for (; blocks * size / 2 + size <= dropped_ + held_samples(); ++blocks) {
        const std::size_t start = blocks * size / 2 - dropped_;
        ScoreMemo::BlockKey block{resolution, blocks};
        for (const std::uint64_t hop : std::span(hop_hashes_).subspan(start / brief_hop, size / brief_hop)) {
            block.hash = Random(block.hash ^ hop).bits();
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
    MaskingModel& model = resolutions_[resolution].model;
    const auto originals =
        std::span(reference_.spectra_[resolution]).subspan(resolutions_[resolution].blocks * channels_);
    const auto loudness =
        static_cast<float>(reference_.energy_ / static_cast<double>(reference_.audio_.interleaved.size()));
    block_.resize(std::max(block_.size(), model.block_size()));
    const auto block = std::span(block_).first(model.block_size());
    Damage sum;
    for (std::size_t channel = 0; channel < channels_; ++channel) {
        take_channel(std::span(held_).subspan(start * channels_), channels_, channel, block);
        sum += resolution == brief ? Damage{model.compare_envelopes(originals[channel], block, loudness)}
                                   : model.compare(originals[channel], block, loudness);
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
