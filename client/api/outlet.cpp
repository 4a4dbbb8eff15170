#include "client/api/outlet.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

namespace ghostnote::api {
namespace {

// Both are beyond what the longest block gathers.
constexpr SampleIndex full_samples = Outlet::longest_block * 3 / 2;
constexpr SampleIndex eased_samples = Outlet::longest_block * 5 / 4;

constexpr SampleIndex queue_samples = 2 * Outlet::longest_block;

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

void Outlet::open(int stream_channels) {
    stream_channels_ = stream_channels;
    block_.resize(longest_block * stream_channels);
    if (settings_.exact) {
        queue_.emplace(queue_samples * stream_channels);
    } else {
        playout_.emplace(PlayoutSettings{.channels = stream_channels,
                                         .resampling = settings_.resampling,
                                         .longest_block = rtp::Samples(longest_block)});
    }
    open_ = true;
}

void Outlet::write(std::span<const float> interleaved) {
    if (queue_) {
        queued_ += static_cast<SampleIndex>(queue_->push(interleaved.data(), interleaved.size())) / stream_channels_;
    }
}

void Outlet::close() {
    if (!std::exchange(closed_, true) && playout_) {
        playout_->close();
    }
}

void Outlet::discard() {
    stale_until_ = written();
    closed_ = false;
    if (playout_) {
        playout_->discard();
    }
}

bool Outlet::backed_up() {
    backed_up_ = written() - gone_ > (backed_up_ ? eased_samples : full_samples);
    return backed_up_;
}

std::size_t Outlet::read(std::span<float> block, Instant now) {
    if (playout_) {
        const SampleIndex before = playout_->ring().taken();
        playout_->read(block, now);
        gone_ = playout_->ring().gone();
        return playout_->ring().taken() - before;
    }
    for (SampleIndex stale = 0; (stale = stale_until_ - gone_) > 0;) {
        unqueue(block.first(std::min<std::size_t>(block.size(), stale * stream_channels_)));
    }
    return unqueue(block);
}

std::size_t Outlet::unqueue(std::span<float> block) {
    const std::size_t count = queue_ ? queue_->pop(block.data(), block.size()) : 0;
    std::ranges::fill(block.subspan(count), 0.0F);
    gone_ += static_cast<SampleIndex>(count) / stream_channels_;
    return count / stream_channels_;
}

template <typename Sample>
std::size_t Outlet::pull(std::span<Sample> out, Instant now) {
    std::size_t music = 0;
    for (bool more = open_ && !muted_; more && !out.empty();) {
        const std::size_t samples = std::min<std::size_t>(out.size() / channels(), longest_block);
        const std::span<float> block = std::span(block_).first(samples * stream_channels_);
        const std::size_t count = read(block, now);
        convert<Sample>(block, out.first(samples * channels()));
        out = out.subspan(samples * channels());
        music += count;
        more = count == samples;
    }
    std::ranges::fill(out, Sample{});
    return music;
}

template std::size_t Outlet::pull(std::span<float>, Instant);
template std::size_t Outlet::pull(std::span<std::int16_t>, Instant);

}  // namespace ghostnote::api
