#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "common/conceal/description_store.hpp"
#include "server/analysis/analyse.hpp"
#include "server/source/growing_track.hpp"
#include "server/source/playlist.hpp"

namespace ghostnote {

/// A list as one endless stream. It reads no clock and has no thread: see `Transmitter`.
///
/// Tracks seldom end where frames do, so their own packets could not be joined without a gap. The radio therefore cuts
/// the list's sound into blocks of whole sections, wherever that falls, and analyses each a little before its time. A
/// block is encoded with the sound on both sides of it, so its packets fit those of its neighbours, and its pointers
/// can reach back into the block before.
class Radio final : public StreamSource {
public:
    /// Each block is twice the one before, up to this.
    static constexpr FrameIndex max_block_frames = 12 * section_frames;
    static constexpr FrameIndex lead_in_frames = 2 * section_frames;
    static constexpr FrameIndex lead_out_frames = 5;

    /// A listener that falls further behind may be told that its stream has ended.
    static constexpr FrameIndex kept_frames = 3 * section_frames;

    /// How far ahead of the air the stream should be complete: far enough that no client waits for a section.
    static constexpr FrameIndex ahead_frames = (DescriptionStore::sections_ahead + 1) * section_frames;

    /// Is told up to which frame the stream is complete, may wait if that is far enough, and returns the frame that is
    /// on the air. It may throw to abandon the work.
    using Pace = std::function<FrameIndex(FrameIndex complete)>;

    /// The first block has `first_sections`. Throws `Error` if no track can be played.
    Radio(Listing listing, const AnalysisSettings& settings, const Warn& warn, int first_sections);

    /// Makes it `ready`. Call it once, when some of the stream is complete.
    void go_on_air(const Broadcast& broadcast);

    /// Makes the next block. On a machine that is too slow, its end is left without a header so that the next is in
    /// time.
    void extend(const Pace& pace);

    [[nodiscard]] State state() const override { return info_.broadcast ? State::ready : State::preparing; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override;
    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override;
    [[nodiscard]] Cue cue_at(FrameIndex frame) const override;

private:
    struct Block {
        FrameIndex begin = 0;
        FrameIndex end = 0;
        FrameIndex offset = 0;  ///< The frame of the stream that is the track's first.
        std::shared_ptr<GrowingTrack> track;
    };

    Block add_block(FrameIndex now);
    void fill(const Block& block, const Pace& pace);

    /// As `packets_at`: nothing if it is yet to come, and no track if it is gone.
    [[nodiscard]] std::optional<Block> block_at(FrameIndex frame) const;

    mutable std::mutex mutex_;
    std::deque<Block> blocks_;
    std::deque<Cue> cues_;

    AnalysisSettings settings_;
    Playlist playlist_;
    StreamInfo info_;
    Audio sound_;  ///< The latest block's, with its lead-in and lead-out.
    FrameIndex end_ = 0;
    FrameIndex next_block_frames_;
};

}  // namespace ghostnote
