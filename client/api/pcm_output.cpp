#include "client/api/pcm_output.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace ghostnote::api {
namespace {

// The stream is paused once the ring holds `full_samples`, and goes on when pulls have brought that down to
// `eased_samples`. Both are more than the longest block, so an app that pulls such blocks never pauses it.
constexpr SampleIndex full_samples = PcmOutput::longest_block * 3 / 2;
constexpr SampleIndex eased_samples = PcmOutput::longest_block * 5 / 4;

constexpr SampleIndex exact_ring_samples = 2 * PcmOutput::longest_block;

template <typename Sample>
Sample to_sample(float value) {
    if constexpr (std::is_floating_point_v<Sample>) {
        return value;
    } else {
        return static_cast<Sample>(std::lrint(std::clamp(value * 32768, -32768.0F, 32767.0F)));
    }
}

template <typename Sample>
void convert(std::span<const float> in, std::span<Sample> out) {
    if (in.size() == out.size()) {
        std::ranges::transform(in, out.begin(), to_sample<Sample>);
        return;
    }
    const bool spreads = in.size() < out.size();
    for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = to_sample<Sample>(spreads ? in[i / 2] : (in[2 * i] + in[2 * i + 1]) / 2);
    }
}

}  // namespace

void PcmOutput::open(int stream_channels) {
    stream_channels_ = stream_channels;
    block_.resize(longest_block * stream_channels);
    if (settings_.exact) {
        exact_ring_ = std::make_unique<SampleRing>(stream_channels, exact_ring_samples, 0);
        input_.sink = [this](std::span<const float> samples) { exact_ring_->write(samples); };
        ring_ = exact_ring_.get();
    } else {
        playout_ = std::make_unique<Playout>(PlayoutSettings{.channels = stream_channels,
                                                             .resampling = settings_.resampling,
                                                             .longest_block = rtp::Samples(longest_block)});
        input_.playout = playout_.get();
        ring_ = &playout_->ring();
    }
}

void PcmOutput::close() {
    if (is_open() && !ring()->is_closed()) {
        playout_ ? playout_->close() : exact_ring_->close();
    }
}

void PcmOutput::discard() {
    if (is_open()) {
        playout_ ? playout_->discard() : exact_ring_->discard();
    }
}

bool PcmOutput::is_backed_up() {
    backed_up_ = is_open() && ring()->held() > (backed_up_ ? eased_samples : full_samples);
    return backed_up_;
}

template <typename Sample>
std::size_t PcmOutput::pull(std::span<Sample> out, Instant now) {
    SampleRing* const ring = ring_;
    std::size_t music = 0;
    for (bool more = ring != nullptr && !muted_; more && !out.empty();) {
        const std::size_t samples = std::min<std::size_t>(out.size() / channels(), longest_block);
        const std::span<float> block = std::span(block_).first(samples * stream_channels_);
        const SampleIndex taken_before = ring->taken();
        if (settings_.exact) {
            ring->read_exact(block);
        } else {
            ring->read(block, now);
        }
        const auto count = static_cast<std::size_t>(ring->taken() - taken_before);
        convert<Sample>(block, out.first(samples * channels()));
        out = out.subspan(samples * channels());
        music += count;
        more = count == samples;
    }
    std::ranges::fill(out, Sample{});
    return music;
}

template std::size_t PcmOutput::pull(std::span<float>, Instant);
template std::size_t PcmOutput::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
