#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>
#include <vector>

#include "server/source/stream_source.hpp"

namespace ghostnote {

/// A track that can be played while it is analysed: first its packets appear, then the parts of its header, and last
/// the finished track with its redundancy. One thread writes it.
///
/// A listener may ask for a frame far beyond those that have appeared. `packets_at` then notes that its run is wanted,
/// and a second thread may supply an early run, which is served until the analysis gets there. No run is handed out
/// twice, so early runs and the analysis's own together never take more memory than the whole track will.
class GrowingTrack final : public StreamSource {
public:
    /// Packets are handed on in runs of this many.
    static constexpr FrameIndex run_frames = 5 * frames_per_second;

    /// The analysis is about to make this many runs, and would do so before a second reader had found them.
    static constexpr FrameIndex imminent_runs = 2;

    /// This many runs after one that is asked for are wanted too. A listener who reads at 20 times real time then
    /// leaves the encoder three quarters of a second.
    static constexpr FrameIndex runs_ahead = 3;

    /// The limit on the runs that listeners wait for, and that on the runs ahead of listeners. A listener whose run
    /// found no room is heard when it asks again.
    static constexpr std::size_t max_wanted_runs = 32;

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

    /// The facts with a truer length, while an early run has shown that the announced one is too long.
    [[nodiscard]] std::optional<TrackFacts> shortened_facts() const;

    // These three are for the thread that makes early runs.

    /// The first frame of the next run to make: those that listeners wait for come first, in the order of asking.
    /// Nothing once all of the track is encoded, or it is abandoned, or `close_wanted_runs` has been called.
    std::optional<FrameIndex> wait_for_wanted_run();

    /// `sound_end` is given if the sound has turned out to have at most that many samples.
    void add_early_run(PacketRange run, std::optional<SampleIndex> sound_end = std::nullopt);

    /// No more early runs will be made. Any thread may call.
    void close_wanted_runs();

    [[nodiscard]] State state() const override { return state_; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override;
    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override;
    [[nodiscard]] Cue cue_at(FrameIndex frame) const override;

private:
    void announce(const TrackFacts& facts, std::size_t header_parts);

    [[nodiscard]] FrameIndex encoded_frames() const { return ranges_.empty() ? 0 : ranges_.back().end; }

    // These need the lock.
    [[nodiscard]] bool is_worth_making(FrameIndex begin) const;
    void note_wanted(FrameIndex begin) const;

    std::atomic<State> state_ = State::preparing;
    StreamInfo info_;
    SampleIndex samples_ = 0;

    mutable std::mutex mutex_;
    std::vector<PacketRange> ranges_;  ///< Of `run_frames` each but the last, or else one for the finished track.
    std::vector<Bytes> parts_;
    bool growing_ = true;

    // Runs are known by their first frames.
    std::map<FrameIndex, PacketRange> early_runs_;  ///< One that is still being made holds no frames.
    std::optional<TrackFacts> shortened_facts_;
    mutable std::deque<FrameIndex> awaited_runs_;
    mutable std::deque<FrameIndex> upcoming_runs_;
    mutable std::condition_variable run_wanted_;
    bool takes_wanted_runs_ = true;
};

}  // namespace ghostnote
