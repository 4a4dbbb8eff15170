#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "common/dsp/bands.hpp"
#include "common/model/texture/all_pole.hpp"
#include "common/model/texture/filter.hpp"
#include "common/model/texture/framing.hpp"

namespace ghostnote {

/// Frames in a row that stand out from the din.
struct FrameRun {
    std::size_t first = 0;
    std::size_t count = 0;
};

/// Finds events in the frames' gains: the runs that lie well above the lower quartile. A run of more than `longest`
/// frames is cut where it is weakest.
std::vector<FrameRun> find_events(std::span<const float> gains, std::size_t longest);

/// Whether there is nothing but a constant offset and less than -140 dB of sound.
bool is_silent(std::span<const float> mono);

/// Draws a curve over the bins through a power for each band, straight in dB.
void spread_powers(const Bands& bands, std::span<const float> band_powers, std::span<float> bin_powers);

struct AnalysisEffort {
    std::size_t longest_event = 0;          ///< In frames; at least 1.
    std::size_t gain_order = colour_order;  ///< Of the LPC whose gain finds the events.
    std::size_t din_frames = 4096;          ///< The most that are averaged for the din.
};

/// Splits a sound into din and events, frame by frame, for the full model and for the compact one.
///
/// The sound is first whitened by its own typical spectrum. That does the job of pre-emphasis for any recording, and
/// makes a rise count the same in every band. All spectra but `tilt` are of the whitened sound, and all are densities:
/// white noise has its variance in every bin and band.
class TextureAnalysis {
public:
    /// `mono` is not silent, and the framing's filters are one frame long.
    TextureAnalysis(std::span<const float> mono, const Framing& framing, const AnalysisEffort& effort);

    [[nodiscard]] const Framing& framing() const { return framing_; }
    [[nodiscard]] const Bands& bands() const { return meter_.bands(); }
    [[nodiscard]] std::size_t frames() const { return gains_.size(); }
    [[nodiscard]] const std::vector<FrameRun>& events() const { return events_; }

    /// What undoes the whitening, for each bin.
    [[nodiscard]] std::span<const float> tilt() const { return tilt_; }

    /// The mean of the frames outside events, for each bin.
    [[nodiscard]] std::span<const float> din() const { return din_bins_; }

    /// What a frame adds to the din, for each band.
    [[nodiscard]] std::vector<float> excess_bands(std::size_t frame) const;

    /// The same for each bin. Valid until the next call.
    std::span<const float> excess_bins(std::size_t frame);

    /// Time-domain LPC of a spectrum.
    std::array<double, colour_order> colour(std::span<const float> bins);

    /// Frequency-domain LPC of what time-domain LPC leaves of a frame.
    std::array<double, envelope_order> envelope(std::size_t frame);

    /// Averages a value for each bin into one for each band.
    [[nodiscard]] std::vector<float> to_bands(std::span<const float> bins) const;

private:
    void whiten(std::span<const float> mono);
    void measure_frames(std::size_t order);
    void measure_din(std::size_t most_frames);
    std::span<const float> spectrum(std::size_t frame);

    Framing framing_;
    BandMeter meter_;
    AllPoleAxis frequency_axis_;
    AllPoleAxis time_axis_;
    FilterDesigner designer_;
    std::vector<float> whitened_;  ///< With a frame of silence in front, as history for the first frame.
    std::vector<float> tilt_;
    std::vector<float> gains_;
    std::vector<std::vector<float>> frame_bands_;
    std::vector<FrameRun> events_;
    std::vector<float> din_bins_;
    std::vector<float> din_bands_;
    std::vector<float> bins_;
    std::vector<float> band_powers_;
};

}  // namespace ghostnote
