#include "client/playout/sample_ring.hpp"

#include <algorithm>

namespace ghostnote {

static_assert(std::atomic<Instant>::is_always_lock_free);

SampleRing::SampleRing(int channels, SampleIndex capacity, SampleIndex cushion, int rate)
    : channels_(channels), capacity_(capacity), cushion_(cushion), rate_(rate), queue_(capacity * channels) {}

void SampleRing::write(std::span<const float> interleaved) {
    written_ += static_cast<SampleIndex>(queue_.push(interleaved.data(), interleaved.size())) / channels_;
}

std::optional<Seconds> SampleRing::lead(Instant now) const {
    const Instant origin = origin_;
    return origin == never || stale_until_ > gone_ ? std::nullopt : std::optional(origin - now + length_of(written_));
}

Seconds SampleRing::safe_lead() const {
    return length_of(largest_block_ + cushion_);
}

bool SampleRing::read(std::span<float> block, Instant now) {
    const bool closed = closed_;  // Before the queue is looked at, so that nothing written before it is missed.
    skip_stale();
    if (paused_) {
        fade_out(block);
        flowing_ = false;
        origin_ = never;
        return true;
    }
    const SampleIndex samples = std::ssize(block) / channels_;
    largest_block_ = std::max(samples, flowing_ ? largest_block_.load() : 0);
    const SampleIndex wait = flowing_ ? 0 : samples_to_wait(samples, closed);
    const Instant origin = now + std::chrono::duration_cast<Instant::duration>(length_of(wait - gone_));

    fade_out(block.first(wait * channels_));
    const std::span<float> rest = block.subspan(wait * channels_);
    const std::size_t count = pop(rest);
    fade_in(rest.first(count));
    fade_out(rest.subspan(count));

    // After running dry it gathers the cushion again, and so makes one gap rather than a stutter.
    flowing_ = (flowing_ || count > 0) && count == rest.size();
    origin_ = flowing_ ? origin : never;
    return !closed || queue_.read_available() > 0;
}

void SampleRing::read_exact(std::span<float> block) {
    skip_stale();
    std::ranges::fill(block.subspan(paused_ ? 0 : pop(block)), 0.0F);
}

std::size_t SampleRing::pop(std::span<float> block) {
    const std::size_t count = queue_.pop(block.data(), block.size());
    gone_ += static_cast<SampleIndex>(count) / channels_;
    return count;
}

void SampleRing::skip_stale() {
    std::array<float, std::size_t{frame_samples} * max_channels> scrap;
    for (SampleIndex stale = 0; (stale = std::min<SampleIndex>(stale_until_ - gone_, frame_samples)) > 0;) {
        skipped_ += static_cast<SampleIndex>(pop(std::span(scrap).first(stale * channels_))) / channels_;
        flowing_ = false;
    }
}

SampleIndex SampleRing::samples_to_wait(SampleIndex block_samples, bool closed) {
    faded_in_ = 0;
    const SampleIndex held = static_cast<SampleIndex>(queue_.read_available()) / channels_;
    const SampleIndex lacking = closed ? 0 : std::min(block_samples + cushion_, capacity_) - held;
    return std::clamp<SampleIndex>(lacking, 0, block_samples);
}

void SampleRing::fade_in(std::span<float> sound) {
    if (sound.empty()) {
        return;
    }
    for (auto value = sound.begin(); value != sound.end() && faded_in_ < fade_samples; ++faded_in_) {
        for (SampleIndex channel = 0; channel < channels_; ++channel) {
            *value++ *= static_cast<float>(faded_in_ + 1) / fade_samples;
        }
    }
    std::ranges::copy(sound.last(channels_), last_sample_.begin());
    faded_out_ = 0;
}

/// There is no more sound to fade, so the last sample glides to zero.
void SampleRing::fade_out(std::span<float> gap) {
    std::ranges::fill(gap, 0.0F);
    for (auto value = gap.begin(); value != gap.end() && faded_out_ < fade_samples; ++faded_out_) {
        for (SampleIndex channel = 0; channel < channels_; ++channel) {
            *value++ = last_sample_[channel] * (1 - static_cast<float>(faded_out_ + 1) / fade_samples);
        }
    }
}

}  // namespace ghostnote
