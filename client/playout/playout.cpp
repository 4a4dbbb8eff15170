#include "client/playout/playout.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {
namespace {

/// A head start is the cushion and this, so that a card with blocks of up to this length can start at once.
constexpr std::chrono::milliseconds usual_block{40};

SampleIndex samples_in(Seconds time, int rate) {
    return static_cast<SampleIndex>(time.count() * rate);
}

}  // namespace

Playout::Playout(const PlayoutSettings& settings)
    : channels_(settings.channels),
      rate_ratio_(static_cast<double>(settings.rate) / sample_rate),
      whole_cushion_(std::chrono::round<Instant::duration>(cushion + settings.card_latency)),
      resampler_(channels_, settings.resampling, true),
      ring_(channels_, samples_in(2 * (settings.longest_block + whole_cushion_) + batch_time, settings.rate),
            samples_in(whole_cushion_, settings.rate), settings.rate) {}

void Playout::miss() {
    if (!std::exchange(missed_, true)) {
        next_frame_ += whole_cushion_;  // A shorter wait would only use up the cushion, and look like drift.
    }
}

void Playout::write(std::span<const float> interleaved, Seconds excess, Instant now, bool more_at_hand) {
    if (std::exchange(missed_, false) || now > next_frame_ + whole_cushion_) {
        next_frame_ = now;  // The gap has been heard, and hurrying would not undo it.
        head_start_ = whole_cushion_ + usual_block;
    }
    const bool hurries = more_at_hand && head_start_ > Seconds();
    // The lead is that of the moment when the frame was due, so the writer's own lateness is not in it.
    const auto lead = hurries ? std::nullopt : ring_.lead(next_frame_);
    const Seconds surplus = drift_estimator_.update(lead, ring_.safe_lead());
    is_steady_ = lead.has_value();
    tempo_.update(excess);
    resampler_.write(interleaved, ratio(), ring_);

    // A frame that only lets the decoder settle still takes its time, unless it has come early.
    const Seconds sound = rtp::Samples(std::ssize(interleaved) / channels_);
    const Seconds length = interleaved.empty() && !more_at_hand ? frame_duration : sound;
    head_start_ = hurries ? head_start_ - length : Seconds();
    next_frame_ += std::chrono::round<Instant::duration>(hurries ? Seconds() : length / speed() + surplus);
}

void Playout::discard() {
    skip();
    ring_.discard();
    start_afresh();
}

void Playout::set_paused(bool paused) {
    if (ring_.is_paused() != paused) {
        ring_.set_paused(paused);
        start_afresh();
    }
}

void Playout::start_afresh() {
    missed_ = true;
    is_steady_ = false;
    next_frame_ = {};
}

void Playout::close() {
    resampler_.finish(ratio(), ring_);
    ring_.close();
}

}  // namespace ghostnote
