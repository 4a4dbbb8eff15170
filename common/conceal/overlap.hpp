#pragma once

#include <array>
#include <span>

#include "common/codec/opus.hpp"
#include "common/conceal/gap.hpp"

namespace ghostnote {

/// Puts fills into the decoder's output, across the 120 samples by which frames overlap.
///
/// CELT is an MDCT codec: in an overlap, each of the two packets holds half of the information, mixed with its own
/// mirror image, and the mirror images cancel when the two are added. So the packet beside a lost one is not faded
/// away: the fill is windowed and mirrored as the lost packet would have been, and takes its place in that sum.
/// This needs the decoder to have been given silence for the lost packet (`Decoder::skip`).
class OverlapJoiner {
public:
    /// Without `cancel_aliasing` it cross-fades from and to whatever the decoder made, which suits any Opus stream.
    OverlapJoiner(int channels, bool cancel_aliasing);

    // One of these is called for every frame, in order, with the decoder's interleaved output for it.
    void join_lost(const GapAudio& fill, std::span<float> frame);
    void join_received(std::span<float> frame);

    void reset();

private:
    using Overlap = std::array<float, overlap_samples>;

    struct ChannelState {
        Overlap tail{};         ///< What the last fill says of the start of the next frame.
        float last_output = 0;  ///< The states of the emphasis filter, and of its inverse.
        float added = 0;
    };

    /// The share of `sound` that the later packet of an overlap carries, if `later`, or else the earlier.
    [[nodiscard]] Overlap share_of(const Overlap& sound, bool later) const;

    /// Adds the decoder's de-emphasis of `emphasised` to one channel of `frame`.
    void add(std::span<const float> emphasised, int channel, std::span<float> frame);

    int channels_;
    bool cancel_aliasing_;
    bool in_gap_ = false;
    Overlap window_{};
    std::array<ChannelState, max_channels> state_{};
};

}  // namespace ghostnote
