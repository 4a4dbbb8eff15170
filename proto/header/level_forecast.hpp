#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "common/conceal/guide.hpp"

namespace ghostnote {

/// Forecasts each band level of a section from what comes before it in the header, by a linear filter that learns as
/// it goes (normalised least mean squares). It works in integers, so that writer and reader agree on every machine.
class LevelForecast {
public:
    /// Forecasts are in fractions of a level.
    static constexpr int unit = 16;

    /// `frames` is read only up to the band that is being forecast.
    explicit LevelForecast(std::span<const FrameDescription> frames) : frames_(frames) {}

    /// Bands are forecast in order, frame by frame, and each is followed by `learn`. From 0 to `unit * max_level`.
    int forecast(int frame, int band);
    void learn(int level);

    /// How far off the forecasts around this one have been, in `unit`s.
    [[nodiscard]] int recent_error() const;

private:
    static constexpr std::size_t input_count = 11;
    using Weights = std::array<std::int64_t, input_count>;

    /// A level less its band's mean, or 0 if there is no such level.
    [[nodiscard]] int swing(int frame, int band) const;
    [[nodiscard]] int swing_at_pointer(int frame, int band) const;

    std::span<const FrameDescription> frames_;
    int frame_ = 0;
    int band_ = 0;
    int forecast_ = 0;
    std::array<int, input_count> inputs_{};
    Weights shared_weights_{40000, 32000, -16000};  // out of 65536
    std::array<Weights, level_bands> band_weights_{};
    std::array<int, level_bands> means_{};  ///< In 256ths of a `unit`, as are the mean errors.
    std::array<int, level_bands> mean_errors_{};
    std::array<int, level_bands> last_errors_{};
};

}  // namespace ghostnote
