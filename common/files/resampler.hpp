#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

struct soxr;

namespace ghostnote {

/// What `samples` become at another rate, to the nearest whole number; but something never becomes nothing.
std::int64_t resampled_length(std::int64_t samples, int from_rate, int to_rate);

/// libsoxr at 20-bit precision with linear phase. The output is not delayed, and is `resampled_length` long in all.
class Resampler {
public:
    Resampler(int channels, int from_rate, int to_rate);

    /// Replaces `out` with as much as is ready, which may be nothing.
    void process(std::span<const float> interleaved, std::vector<float>& out);

    /// Replaces `out` with the rest.
    void finish(std::vector<float>& out);

private:
    /// Fills the front of `out`, and returns the samples made. Null input drains the filter.
    std::size_t run(const float* interleaved, std::size_t samples, std::span<float> out);

    /// Room in `out` for all that the input so far can give.
    [[nodiscard]] std::size_t values_owed() const;

    int channels_;
    int from_rate_;
    int to_rate_;
    std::int64_t taken_ = 0;
    std::int64_t given_ = 0;
    std::unique_ptr<soxr, void (*)(soxr*)> state_;
};

}  // namespace ghostnote
