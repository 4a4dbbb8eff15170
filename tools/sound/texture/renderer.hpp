#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "common/base/random.hpp"
#include "common/dsp/bands.hpp"
#include "common/dsp/fft.hpp"
#include "common/model/texture/filter.hpp"
#include "tools/sound/texture/model.hpp"

namespace ghostnote {

/// The length of a round: half a minute or more, in which a model plays all of its events about equally often.
double round_hops(const TextureModel& model);

/// One stream of events: a Poisson process that waits while an event sounds, as the analysis found them one at a time.
/// Each class comes at its own rate, which every round meets exactly, and uses all of its events before it repeats one.
class EventSchedule {
public:
    /// Plays each event with the chance `share`. The model must outlive the schedule.
    EventSchedule(const TextureModel& model, double share, std::uint64_t seed);

    /// What sounds in the next frame, or null.
    const EventFrame* next();

private:
    struct ClassPool {
        const TextureEventClass* source = nullptr;
        double per_round = 0;
        double owed = 0;                        ///< The fraction of an event that is carried over to the next round.
        std::vector<const TextureEvent*> left;  ///< Those that have not played since they were last all used.
    };

    void draw_round();
    void draw_from(ClassPool& pool);
    void begin_event();

    Random random_;
    double share_;
    double mean_gap_hops_ = 0;
    std::vector<ClassPool> pools_;
    std::vector<const TextureEvent*> round_;
    std::vector<double> gaps_;  ///< The hops that follow each event of `round_`.
    std::span<const EventFrame> playing_;
    double wait_hops_ = 0;
};

inline constexpr double max_event_density = 16;
inline constexpr double max_din_scale = 16;

struct RenderSettings {
    std::uint64_t seed = 1;
    double density = 1;  ///< Scales the rate of every class of event, from 0 to `max_event_density`.
    double din = 1;      ///< Scales the din's amplitude, from 0 to `max_din_scale`.
};

/// Plays a model without end, in constant memory. The sound stays within full scale, and does not depend on how it is
/// cut into calls.
class TextureRenderer {
public:
    /// The model must outlive the renderer.
    TextureRenderer(const TextureModel& model, const RenderSettings& settings);

    /// Overwrites `interleaved` with the next samples, in the model's channels and at its rate.
    void render(std::span<float> interleaved);

private:
    void design_filters(double din_scale);
    void advance_drifts(bool is_first);
    void add_voice(std::span<const float> envelope, float gain, const FrameFilter& filter);
    void next_hop();
    void limit();

    const TextureModel& model_;
    Framing framing_;
    Random random_;
    Bands bands_;  ///< Over the bins of `fft_`.
    RealFft<float> fft_;
    std::vector<float> window_;
    FrameFilter din_filter_;
    std::vector<FrameFilter> colour_filters_;
    std::vector<std::vector<float>> envelopes_;
    std::vector<EventSchedule> schedules_;
    std::vector<FrameMixer> mixers_;  ///< For the sound, and for its decorrelated copy if a channel needs one.
    std::array<std::vector<float>, drift_hops.size()> drift_states_;
    std::vector<float> band_gains_;
    std::vector<float> bin_gains_;
    FrameFilter noise_spectrum_;
    std::vector<float> excitation_;
    std::vector<float> hop_;
    float overload_ = 1;
    std::size_t used_ = 0;  ///< Values of `hop_` that have been given out.
};

}  // namespace ghostnote
