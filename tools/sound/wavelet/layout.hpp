#pragma once

#include <span>
#include <vector>

#include "tools/sound/wavelet/model.hpp"
#include "tools/sound/wavelet/transform.hpp"

namespace ghostnote::wavelet {

/// Channels in runs that widen with frequency as the ear's filters do. The first channel is alone.
class Partition {
public:
    /// Runs are about `erbs` wide, and a multiple of `unit` channels.
    Partition(int channels, double channel_hz, double erbs, int unit);

    [[nodiscard]] int count() const { return static_cast<int>(edges_.size()) - 1; }
    [[nodiscard]] int first(int run) const { return edges_[run]; }
    [[nodiscard]] int end(int run) const { return edges_[run + 1]; }
    [[nodiscard]] int of(int channel) const { return runs_[channel]; }

private:
    std::vector<int> edges_{0};
    std::vector<int> runs_;
};

/// The shape of a layer, which follows from the model's first few fields.
///
/// The frames are mirrored at both ends before the wavelet transform, so that its filters meet no edge. Only the rows
/// that fall inside the sound are stored; mirrored in turn, they stand in for the others.
class Layout {
public:
    static Layout of_steady_part(const NoteModel& model);
    static Layout of_transient(const NoteModel& model, int samples);

    [[nodiscard]] int channels() const { return channels_; }
    [[nodiscard]] double channel_hz() const { return channel_hz_; }
    [[nodiscard]] int frames() const { return frames_; }
    [[nodiscard]] int levels() const { return tree_.levels(); }
    [[nodiscard]] int rows(int subband) const { return static_cast<int>(placements_[subband].frames.size()); }

    [[nodiscard]] bool is_warped() const { return tree_.warping_work() > 0; }

    /// Whether frequency warping, whose time grows as the square of the length, stays within about ten seconds.
    [[nodiscard]] bool is_affordable() const;

    /// Channels share a noise level and filter in a group, a step in a zone, and a noise gain in a region.
    [[nodiscard]] const Partition& groups() const { return groups_; }
    [[nodiscard]] const Partition& zones() const { return zones_; }
    [[nodiscard]] const Partition& regions() const { return regions_; }
    [[nodiscard]] int region_of_group(int group) const { return regions_.of(groups_.first(group)); }

    /// Frames share a step, or a gain, in a segment.
    [[nodiscard]] int step_frames() const { return step_frames_; }
    [[nodiscard]] int step_segments() const { return divide_up(frames_, step_frames_); }
    [[nodiscard]] int gain_segments() const { return divide_up(frames_, gain_frames_); }
    [[nodiscard]] int step_segment(int subband, int row) const { return frame_of(subband, row) / step_frames_; }
    [[nodiscard]] int gain_segment(int subband, int row) const { return frame_of(subband, row) / gain_frames_; }

    /// The stored rows of each subband of the cosine bank's frames.
    [[nodiscard]] std::vector<Coefficients> split(const Coefficients& frames) const;

    /// The frames again, of any number of channels, with `spare` more at each end, which is at most 16 for the steady
    /// part and 0 for a transient.
    [[nodiscard]] Coefficients join(std::span<const Coefficients> subbands, int spare) const;

private:
    struct Tiles {
        double group_erbs;
        double zone_erbs;
        double region_erbs;
        double step_seconds;
        double gain_seconds;
    };

    /// Where a subband's stored rows lie among the tree's, and the frame that each is centred on.
    struct Placement {
        int first_row = 0;
        std::vector<int> frames;
    };

    Layout(int channels, double frame_hz, int frames, std::span<const double> cutoffs, Tiles tiles, int coarseness);

    [[nodiscard]] Placement place(int subband) const;
    [[nodiscard]] int frame_of(int subband, int row) const { return placements_[subband].frames[row]; }

    int channels_;
    double channel_hz_;
    int frames_;
    int whole_frames_;  ///< Rounded up to whole rows of the scale band.
    int margin_;
    WaveletTree tree_;
    Partition groups_;
    Partition zones_;
    Partition regions_;
    int step_frames_;
    int gain_frames_;
    std::vector<Placement> placements_;
};

/// The samples of the sound that the steady part gives. It fades in and out inside them, against the transients.
struct SteadySpan {
    explicit SteadySpan(const NoteModel& model);

    /// The steady part's share of a sample, from 0 to 1.
    [[nodiscard]] float share(int time) const;

    int begin;
    int end;
    int fade;
};

}  // namespace ghostnote::wavelet
