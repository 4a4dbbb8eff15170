#include "server/analysis/analyser.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/parallel.hpp"
#include "common/dsp/decibels.hpp"
#include "proto/header/header.hpp"
#include "server/analysis/beat/learner.hpp"
#include "server/analysis/recipe_trial.hpp"
#include "server/analysis/texture/compact_fit.hpp"
#include "server/analysis/track.hpp"

namespace ghostnote {

Analyser::Analyser(const AnalyserSettings& settings, const std::optional<WholeTrack>& whole)
    : settings_(settings),
      decoder_(settings.channels),
      frame_(static_cast<std::size_t>(frame_samples) * settings.channels),
      mono_(frame_samples),
      history_(settings.channels, max_lag + (settings.batch_frames + settings.delay_frames) * frame_samples),
      search_(settings.threads) {
    if (whole) {
        loudness_ = whole->loudness;
        hits_.assign(whole->beats.hits.begin(), whole->beats.hits.end());
        descriptions_.set_codebook(whole->beats.codebook);
    } else {
        using enum OnsetDetector::Patience;
        learner_ = std::make_unique<BeatLearner>(settings.codebook_entries,
                                                 settings.delay_frames >= AnalyserSettings::ample_delay ? full : brief,
                                                 [this](const Hit& hit) { hits_.push_back(hit); });
    }
    for (unsigned thread = 0; thread < settings.threads; ++thread) {
        trials_.push_back(std::make_unique<RecipeTrial>(settings.channels));
    }
}

Analyser::~Analyser() = default;

void Analyser::push(ByteView packet) {
    if (!decoder_.decode(packet, frame_)) {
        std::ranges::fill(frame_, 0.0F);
    }
    history_.store(pushed_++, frame_, false);
    mix_to_mono(frame_, settings_.channels, mono_);
    search_.push(mono_);
    if (learner_) {
        constexpr FrameIndex loudness_memory = 30 * frames_per_second;
        learner_->push(mono_);
        loudness_ += (energy(frame_) / static_cast<float>(frame_.size()) - loudness_) /
                     static_cast<float>(std::min(pushed_, loudness_memory));
    }
}

void Analyser::finish() {
    end_ = pushed_;
    for (int frame = 0; frame < settings_.delay_frames; ++frame) {
        push({});
    }
}

bool Analyser::is_ready() const {
    return end_ ? described_ < *end_ : pushed_ >= described_ + settings_.batch_frames + settings_.delay_frames;
}

const Codebook& Analyser::codebook() const {
    return learner_ ? learner_->codebook() : descriptions_.codebook();
}

DescribedFrames Analyser::describe(AnalysisDepth depth, const ChooseScale& choose_scale) {
    constexpr int shallow_stride = 16;
    const auto count =
        static_cast<int>(std::min<FrameIndex>(settings_.batch_frames, end_.value_or(pushed_) - described_));
    DescribedFrames batch{.first = described_, .frames = std::vector<FrameDescription>(count)};
    described_ += count;

    add_hits(batch);
    add_texture(batch);
    const std::vector<std::int32_t> lags = search_.find(
        batch.first, count, depth == AnalysisDepth::shallow ? shallow_stride : PointerSearch::usual_stride);
    for (int frame = 0; frame < count; ++frame) {
        batch.frames[frame].lag = lags[frame];
    }
    add_levels_and_ceilings(batch);
    store_as_received(batch, choose_scale(batch));
    if (depth == AnalysisDepth::full) {
        run_trials(batch);
    }
    return batch;
}

/// A hit that is found only after its frame has been described is dropped.
void Analyser::add_hits(DescribedFrames& batch) {
    for (; !hits_.empty() && hits_.front().start < described_ * frame_samples; hits_.pop_front()) {
        if (const FrameIndex frame = hits_.front().start / frame_samples - batch.first; frame >= 0) {
            batch.frames[frame].hit = FrameHit::from(hits_.front());
        }
    }
}

/// A batch of a second or more has a model of its own. Otherwise the model is fitted to the last few seconds, once in
/// each section's time, and more often at first.
void Analyser::add_texture(DescribedFrames& batch) {
    constexpr FrameIndex recent_frames = section_frames / 2;
    FrameIndex frames = std::ssize(batch.frames);
    if (frames < frames_per_second) {
        if (!learner_ || described_ < next_fit_) {
            return;
        }
        frames = std::min(described_, recent_frames);
        next_fit_ = described_ + std::min<FrameIndex>(described_, section_frames);
    }
    GapAudio sound(settings_.channels);
    std::vector<float> mono(frames * frame_samples);
    for (FrameIndex frame = 0; frame < frames; ++frame) {
        history_.read((described_ - frames + frame) * frame_samples, 0, frame_samples, sound);
        for (int channel = 0; channel < settings_.channels; ++channel) {
            add_scaled(std::span(mono).subspan(frame * frame_samples, frame_samples),
                       sound.at(channel, 0, frame_samples), 1 / static_cast<float>(settings_.channels));
        }
    }
    batch.texture = fit_compact_texture(mono);
}

void Analyser::add_levels_and_ceilings(DescribedFrames& batch) {
    GapAudio sound(settings_.channels);
    for (int frame = 0; frame < std::ssize(batch.frames); ++frame) {
        history_.read((batch.first + frame) * frame_samples, -frame_samples, 3 * frame_samples, sound);
        std::ranges::transform(meter_.measure(sound), batch.frames[frame].levels.db.begin(), power_to_db);
        batch.frames[frame].ceiling = measure_ceiling(sound);
    }
}

void Analyser::store_as_received(const DescribedFrames& batch, LevelScale scale) {
    for (int frame = 0; frame < std::ssize(batch.frames); ++frame) {
        descriptions_.add(batch.first + frame, dequantise(quantise(batch.frames[frame], scale), scale));
    }
    if (batch.texture || !learner_) {
        descriptions_.set_texture(batch.texture);
    }
    if (learner_) {
        descriptions_.set_codebook(learner_->codebook());
    }
}

/// Silence needs no trial, and a live input may be silent for days.
void Analyser::run_trials(DescribedFrames& batch) {
    batch.damage.resize(batch.frames.size());
    parallel_for(batch.frames.size(), trials_.size(), [&](std::size_t index, unsigned thread) {
        FrameDescription& described = batch.frames[index];
        if (described.ceiling.height_db <= Ceiling::lowest_db) {
            return;
        }
        const FrameIndex frame = batch.first + static_cast<FrameIndex>(index);
        const auto after = std::min<FrameIndex>(Gap::max_frames_after, end_.value_or(pushed_) - 1 - frame);
        const RecipeChoice choice =
            trials_[thread]->run(frame, static_cast<int>(after), history_, descriptions_, loudness_);
        described.short_gap = choice.short_gap;
        described.long_gap = choice.long_gap;
        batch.damage[index] = damage_code(choice.damage);
    });
}

SectionCodes quantise_to_fit(const Section& section, std::size_t most_bytes) {
    const auto with_step = [&](int step) { return quantise(section, scale_for(section.frames, step)); };
    int too_fine = LevelScale::finest_step - 1;
    int fits = LevelScale::coarsest_step;
    while (fits - too_fine > 1) {
        const int step = (too_fine + fits) / 2;
        (write_section(with_step(step)).size() <= most_bytes ? fits : too_fine) = step;
    }
    return with_step(fits);
}

}  // namespace ghostnote
