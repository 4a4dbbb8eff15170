#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/model/beat.hpp"

namespace ghostnote {

/// The attack of a percussive sound, with the sound around it. Beyond the ends of the track that is silence.
struct Onset {
    static constexpr int reach = 2400;  ///< 50 ms

    SampleIndex start = 0;
    std::span<const float, 2 * reach> sound;  ///< `sound[reach]` is the sample at `start`. Valid during the call only.
};

/// Finds where several bands rise suddenly and soon fall again. It works on ratios alone, so the gain does not matter.
/// Onsets come in order, at least `min_hit_spacing` apart. Allocates only when constructed.
class OnsetDetector {
public:
    using Found = std::function<void(const Onset&)>;

    /// How long it listens on before it reports an onset. The less, the more often it takes a note for a hit.
    enum class Patience : std::uint8_t {
        full,   ///< Up to 152 ms.
        brief,  ///< Up to 72 ms.
    };

    explicit OnsetDetector(Found found, Patience patience = Patience::full);

    /// Takes the next finite samples, at `sample_rate`. The result does not depend on how they are cut into blocks.
    void push(std::span<const float> mono);

    /// Ends the track, and reports the onsets that were still waiting for later sound.
    void finish();

private:
    static constexpr std::size_t band_count = 24;
    static constexpr int rise_hops = 2;     ///< A band is compared with its past up to this long ago,
    static constexpr int memory_hops = 10;  ///< for this long,
    static constexpr int decay_hops = 16;   ///< and with its future for this long at most.
    static constexpr int peak_hops = 10;    ///< An onset is stronger than all else this near to it.

    using Powers = std::array<float, band_count>;

    std::span<float> extend_sound(std::size_t samples);
    void end_hop(const Powers& powers);
    [[nodiscard]] float strength() const;
    void report();

    Found found_;
    int future_hops_;  ///< Of `decay_hops`, those that it waits for,
    int rival_hops_;   ///< and the same for `peak_hops`.
    BandMeter meter_;
    Powers weights_{};

    // Histories, each with its newest value last.
    std::vector<float> sound_;
    std::array<Powers, memory_hops + rise_hops + decay_hops> powers_{};
    std::array<float, 2 * decay_hops + 1> totals_{};
    std::array<float, 2 * peak_hops + 1> strengths_{};

    SampleIndex pushed_ = 0;
    SampleIndex hops_ = 0;
    SampleIndex earliest_start_ = 0;
};

}  // namespace ghostnote
