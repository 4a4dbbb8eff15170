#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "common/base/audio.hpp"
#include "common/files/temporary_audio.hpp"

namespace ghostnote {

/// The samples from `start` up to, but not including, `end`.
struct Stretch {
    SampleIndex start = 0;
    SampleIndex end = 0;

    [[nodiscard]] SampleIndex length() const { return end - start; }
    bool operator==(const Stretch&) const = default;
};

/// Takes interleaved sound, a block at a time.
using BlockSink = std::function<void(std::span<const float>)>;

/// The input of `extend` or `restore`, at its own rate, with what was measured of it as it was read. Every failure
/// throws an `Error` that begins with its name.
class Recording : public TemporaryAudio {
public:
    static constexpr int max_hours = 12;

    /// Reads `source`, whose samples are at `rate`, to its end.
    Recording(std::string name, AudioSource& source, int rate);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] int rate() const { return rate_; }
    [[nodiscard]] SampleIndex samples_in(double seconds) const { return std::llround(seconds * rate_); }
    [[nodiscard]] double seconds_in(SampleIndex samples) const { return static_cast<double>(samples) / rate_; }

    /// Full scale, or the source's peak if that is higher. New sound should stay under it.
    [[nodiscard]] float ceiling() const { return ceiling_; }

    /// All but the silence at the start and the end.
    [[nodiscard]] Stretch sounding() const { return sounding_; }

    /// Throws unless `sounding` is this long.
    void require_sound(double seconds) const;

    /// Interleaved. What lies beyond either end is silent.
    [[nodiscard]] std::vector<float> read(Stretch stretch) const;

    /// The mean of the channels, with one inverted if they would mostly cancel.
    [[nodiscard]] std::vector<float> read_mono(Stretch stretch) const;

    void read_all(const BlockSink& sink) const;

private:
    void measure(std::span<const float> interleaved);

    std::string name_;
    int rate_;
    Stretch sounding_;
    std::vector<float> last_change_;  ///< For each channel, its value when it last moved by more than dither does.
    float ceiling_ = 1;
    double channel_product_ = 0;  ///< The sum of left times right, which is negative if they mostly cancel.
};

}  // namespace ghostnote
