#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "server/source/stream_source.hpp"

namespace ghostnote {

/// A track that can be played while it is analysed: first its packets appear, then the parts of its header, and last
/// the finished track with its redundancy. One thread writes it.
class GrowingTrack final : public StreamSource {
public:
    /// Packets are handed on in runs of this many.
    static constexpr FrameIndex run_frames = 5 * frames_per_second;

    /// `checksum` tells the track from others, and is the same wherever and whenever it is served.
    explicit GrowingTrack(std::uint32_t checksum = 0) : info_{.checksum = checksum} {}

    /// Only while it is `preparing`.
    void set_checksum(std::uint32_t checksum) { info_.checksum = checksum; }

    /// Copies what is new in a track that `analyse` is working on.
    void follow(const Track& unfinished);

    /// Makes it `ready`, unless it is so already. If the length turns out wrong, streams end at the shorter of the two.
    void announce(const TrackFacts& facts);

    /// Takes the finished track in place of what has been copied, and announces it.
    void finish(Track track);

    /// The same for a track that is shared, whose header is given as `parts`.
    void finish(const std::shared_ptr<const Track>& whole, std::vector<Bytes> parts);

    /// Once it is finished: whether it was announced with its true length.
    [[nodiscard]] bool is_as_announced() const { return samples_ == info_.facts.samples; }

    /// Nothing more will come. What has come can still be played, if it was announced.
    void abandon();

    [[nodiscard]] State state() const override { return state_; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override;
    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override;
    [[nodiscard]] Cue cue_at(FrameIndex frame) const override;

private:
    void announce(const TrackFacts& facts, std::size_t header_parts);

    std::atomic<State> state_ = State::preparing;
    StreamInfo info_;
    SampleIndex samples_ = 0;

    mutable std::mutex mutex_;
    std::vector<PacketRange> ranges_;  ///< Of `run_frames` each but the last, or else one for the finished track.
    std::vector<Bytes> parts_;
    bool growing_ = true;
};

}  // namespace ghostnote
