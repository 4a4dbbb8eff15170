#include "common/files/resampler.hpp"

#include <algorithm>

#include <soxr.h>

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

void check_soxr(soxr_error_t error) {
    if (error != nullptr) {
        throw Error("cannot resample: {}", error);
    }
}

}  // namespace

std::int64_t resampled_length(std::int64_t samples, int from_rate, int to_rate) {
    return std::max<std::int64_t>(samples > 0 ? 1 : 0, (samples * to_rate + from_rate / 2) / from_rate);
}

Resampler::Resampler(int channels, int from_rate, int to_rate)
    : channels_(channels), from_rate_(from_rate), to_rate_(to_rate), state_(nullptr, soxr_delete) {
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
    soxr_error_t error = nullptr;
    state_.reset(soxr_create(from_rate, to_rate, channels, &error, nullptr, &quality, nullptr));
    check_soxr(error);
}

void Resampler::process(std::span<const float> interleaved, std::vector<float>& out) {
    const std::size_t samples = interleaved.size() / channels_;
    taken_ += static_cast<std::int64_t>(samples);
    out.resize(values_owed());
    out.resize(samples == 0 ? 0 : run(interleaved.data(), samples, out) * channels_);
}

void Resampler::finish(std::vector<float>& out) {
    out.assign(values_owed(), 0.0F);
    run(nullptr, 0, out);
}

std::size_t Resampler::run(const float* interleaved, std::size_t samples, std::span<float> out) {
    // With nowhere to report how much input it used, libsoxr takes all of it.
    std::size_t made = 0;
    float none = 0;
    check_soxr(soxr_process(state_.get(), interleaved, samples, nullptr, out.empty() ? &none : out.data(),
                            out.size() / channels_, &made));
    given_ += static_cast<std::int64_t>(made);
    return made;
}

std::size_t Resampler::values_owed() const {
    return static_cast<std::size_t>(resampled_length(taken_, from_rate_, to_rate_) - given_) * channels_;
}

}  // namespace ghostnote
