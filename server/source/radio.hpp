#pragma once

#include <deque>
#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "common/files/audio_reader.hpp"
#include "common/files/resampler.hpp"
#include "common/model/description.hpp"
#include "server/analysis/analyse.hpp"
#include "server/source/growing_track.hpp"
#include "server/source/listing.hpp"
#include "server/source/stream_source.hpp"

// The radio: `Playlist` makes endless sound of a list, `Radio` analyses it into a stream, and `RadioThread` keeps that
// stream ahead of the clock.
namespace ghostnote {

/// The sound of a list, played round and round with nothing between its tracks. Tracks of one rate pass through one
/// resampler, so music that was cut between them is whole again. A track that cannot be read is reported once, and
/// tried again on each lap. After a lap that gave no sound there is a second of silence.
class Playlist final : public AudioSource {
public:
    /// Throws `Error` if no track can be played. `on_cue` hears of each track as it is begun.
    Playlist(Listing listing, Warn warn, std::function<void(Cue)> on_cue);

    /// 2, unless the list is short and all of it is mono.
    [[nodiscard]] int channels() const override { return channels_; }
    [[nodiscard]] SampleIndex expected_samples() const override { return 0; }
    std::size_t read(std::span<float> interleaved) override;

private:
    int probe_channels();
    void make_more();
    void open_next();
    void decode_block(AudioReader& reader);
    void change_rate(int rate);
    void take(std::span<const float> interleaved);
    void skip(const Error& error);
    [[nodiscard]] SampleIndex position() const { return rate_start_ + resampled_length(taken_, rate_, sample_rate); }

    Listing listing_;
    Warn warn_;
    std::function<void(Cue)> on_cue_;
    std::vector<bool> reported_ = std::vector<bool>(listing_.tracks.size());
    std::vector<bool> played_ = reported_;
    int channels_;

    std::size_t next_ = 0;   ///< In the order.
    std::size_t index_ = 0;  ///< Of the track that is being read.
    std::unique_ptr<AudioReader> reader_;
    SampleIndex lap_start_ = 0;

    int rate_ = sample_rate;
    std::optional<Resampler> resampler_;
    SampleIndex rate_start_ = 0;  ///< When this rate began.
    std::int64_t taken_ = 0;      ///< Samples at this rate.

    std::vector<float> ready_;
    std::size_t given_ = 0;  ///< Of `ready_`.
};

/// A list as one endless stream. It reads no clock and has no thread: see `RadioThread`.
///
/// Tracks seldom end where frames do, so their own packets could not be joined without a gap. The radio therefore cuts
/// the list's sound into blocks of whole sections, wherever that falls, and analyses each a little before its time. A
/// block is encoded with the sound on both sides of it, so its packets fit those of its neighbours, and its pointers
/// can reach back into the block before.
class Radio final : public StreamSource {
public:
    /// Each block is twice as long as the one before, up to this.
    static constexpr FrameIndex max_block_frames = 12 * section_frames;
    static constexpr FrameIndex lead_in_frames = 2 * section_frames;
    static constexpr FrameIndex lead_out_frames = 5;

    /// A listener that falls further behind may be told that its stream has ended.
    static constexpr FrameIndex kept_frames = 3 * section_frames;

    /// How far ahead of the frame that is on the air the stream should be complete: a listener reads up to 60 s ahead,
    /// and one section more lets the next block be encoded before anyone asks for it.
    static constexpr FrameIndex ahead_frames = 7 * section_frames;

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

    /// As `part`: the cue that is in force at the start of a section, and those that begin within it.
    [[nodiscard]] std::optional<Bytes> cues_of(std::size_t section) const;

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

/// Keeps a radio just ahead of the clock, on a thread that gives way to the senders.
class RadioThread {
public:
    /// Returns once the radio is on the air, and throws `Error` if it cannot be. If it later cannot go on, `on_failure`
    /// is called from that thread.
    RadioThread(Listing listing, AnalysisSettings settings, const Warn& warn,
                std::function<void(std::exception_ptr)> on_failure);

    [[nodiscard]] std::shared_ptr<const StreamSource> source() const { return radio_; }

private:
    void run(const std::stop_token& stop);
    FrameIndex pace(FrameIndex complete, const std::stop_token& stop);

    std::shared_ptr<Radio> radio_;
    std::function<void(std::exception_ptr)> on_failure_;
    std::promise<void> on_air_;
    std::jthread thread_;
};

}  // namespace ghostnote
