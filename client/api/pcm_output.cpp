#include "client/api/pcm_output.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace ghostnote::api {
namespace {

// The stream is paused once the ring is full, and goes on when pulls have eased it. Both are more than the longest
// block, so an app that pulls such blocks never pauses it.
constexpr Seconds full{1.5};
constexpr Seconds eased{1.25};

template <typename Sample>
Sample to_sample(float value) {
    if constexpr (std::is_floating_point_v<Sample>) {
        return value;
    } else {
        return static_cast<Sample>(std::lrint(std::clamp(value * 32768, -32768.0F, 32767.0F)));
    }
}

}  // namespace

PcmOutput::PcmOutput(const PcmSettings& settings)
    : settings_(settings),
      playout_(settings.exact
                   ? nullptr
                   : std::make_unique<Playout>(PlayoutSettings{
                         .channels = settings.channels, .resampling = settings.resampling, .rate = settings.rate})),
      exact_ring_(playout_ ? nullptr : std::make_unique<SampleRing>(channels(), 2 * longest_block(), 0, settings.rate)),
      ring_(playout_ ? playout_->ring() : *exact_ring_),
      input_{.playout = playout_.get(), .channels = settings.channels},
      block_(longest_block() * settings.channels) {
    if (!settings.exact) {
        return;
    }
    if (settings.rate != sample_rate) {
        resampler_.emplace(channels(), settings.resampling, false);
    }
    input_.sink = [this](std::span<const float> samples) {
        resampler_ ? resampler_->write(samples, ratio(), ring_) : ring_.write(samples);
    };
}

void PcmOutput::set_closed(bool closed) {
    if (!closed) {
        ring_.reopen();
    } else if (!ring_.is_closed()) {
        if (resampler_) {
            resampler_->finish(ratio(), ring_);
        }
        playout_ ? playout_->close() : ring_.close();
    }
}

void PcmOutput::discard() {
    if (resampler_) {
        resampler_->reset();
    }
    playout_ ? playout_->discard() : ring_.discard();
}

void PcmOutput::set_paused(bool paused) {
    playout_ ? playout_->set_paused(paused) : ring_.set_paused(paused);
}

bool PcmOutput::is_backed_up() {
    backed_up_ = ring_.length_of(ring_.held()) > (backed_up_ ? eased : full);
    return backed_up_;
}

template <typename Sample>
std::size_t PcmOutput::pull(std::span<Sample> out, Instant now) {
    std::size_t music = 0;
    for (bool more = true; more && !out.empty();) {
        const std::size_t samples = std::min<std::size_t>(out.size() / channels(), longest_block());
        const std::span<float> block = std::span(block_).first(samples * channels());
        const SampleIndex taken_before = ring_.taken();
        if (settings_.exact) {
            ring_.read_exact(block);
        } else {
            ring_.read(block, now);
        }
        const auto count = static_cast<std::size_t>(ring_.taken() - taken_before);
        std::ranges::transform(block, out.begin(), to_sample<Sample>);
        out = out.subspan(block.size());
        music += count;
        more = count == samples;
    }
    std::ranges::fill(out, Sample{});
    return music;
}

template std::size_t PcmOutput::pull(std::span<float>, Instant);
template std::size_t PcmOutput::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
