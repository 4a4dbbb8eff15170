#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>

#include "server/live/settings.hpp"
#include "server/source/stream_source.hpp"

namespace ghostnote {

/// What listeners are served from, of the radio or a live input: its latest frames, sections and cues. One thread
/// writes it. Each frame is a `Track` of its own that never changes, so a sender reads it without the lock.
class LiveStream final : public StreamSource {
public:
    /// A listener that falls further behind the air may be told that its stream has ended.
    static constexpr FrameIndex kept_frames = 30 * frames_per_second;

    LiveStream(const BroadcastSettings& settings, int pre_skip);

    /// Makes it `ready`. Call it once.
    void go_on_air(Instant start, const rtp::Origin& origin);

    /// Appends the next frame, or takes the place of one that is held.
    void put(FrameIndex frame, Track track);

    /// Sections come in order, and those that are passed over will never come.
    void add_section(std::uint32_t index, Bytes part);

    void set_codebook_part(Bytes part);

    /// Cues come in order, each before its first frame.
    void add_cue(Cue cue);

    /// Forgets what is long past, and gives up any section that has been played without being made.
    void pass(FrameIndex on_air);

    [[nodiscard]] State state() const override { return info_.broadcast ? State::ready : State::preparing; }
    [[nodiscard]] const StreamInfo& info() const override { return info_; }
    [[nodiscard]] std::optional<PacketRange> packets_at(FrameIndex frame) const override;
    [[nodiscard]] std::optional<Bytes> part(std::size_t number) const override;
    [[nodiscard]] Cue cue_at(FrameIndex frame) const override;
    [[nodiscard]] FrameIndex frame_on_air(Instant now) const override;

private:
    [[nodiscard]] FrameIndex end() const { return first_ + std::ssize(frames_); }

    /// As `part`: the cue that is in force at the start of a section, and those that are known to begin within it.
    [[nodiscard]] std::optional<Bytes> cues_of(std::size_t section) const;

    bool is_radio_;
    bool has_sections_;
    StreamInfo info_;

    mutable std::mutex mutex_;
    FrameIndex first_ = 0;
    std::deque<std::shared_ptr<const Track>> frames_;
    std::map<std::size_t, Bytes> sections_;  ///< By the numbers of their parts.
    std::size_t next_section_part_;
    Bytes codebook_part_;
    std::deque<Cue> cues_;
};

}  // namespace ghostnote
