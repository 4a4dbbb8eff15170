#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/ogg.hpp"
#include "proto/rtp/time.hpp"
#include "server/source/stream_source.hpp"

// A stream's own packets as Ogg Opus (RFC 7845). Nothing is encoded again.
namespace ghostnote {

/// Makes the pages of a source that is ready, as they are asked for.
class OggPager {
public:
    OggPager(const OggPager&) = delete;
    OggPager& operator=(const OggPager&) = delete;
    virtual ~OggPager() = default;

    /// The next page, and any headers that go before it. They are valid until the next call, and empty if they are not
    /// due or not made yet.
    virtual std::string_view next(Instant now) = 0;

    [[nodiscard]] bool has_ended() const { return has_ended_; }

    /// The first frame that is in no page yet.
    [[nodiscard]] FrameIndex next_frame() const { return next_frame_; }

protected:
    explicit OggPager(std::shared_ptr<const StreamSource> source) : source_(std::move(source)) {}

    /// Begins a logical stream, or takes one up again at `first_page`.
    void open_stream(std::uint32_t serial, std::int64_t first_page = 0);
    void write_headers(int pre_skip, const Cue& cue);

    /// Finds the packets of up to `count` frames from the next one on. There are fewer if the source has no more, and
    /// it is false if one is still to be made.
    bool gather(FrameIndex count);

    /// Writes the first `count` of those as a page, which ends at the granule position `end`.
    void write_page(FrameIndex count, SampleIndex end, bool is_last);

    std::shared_ptr<const StreamSource> source_;
    std::vector<PacketRange> gathered_;  ///< One for each frame.
    std::string pages_;
    FrameIndex next_frame_ = 0;
    bool has_ended_ = false;

private:
    std::optional<OggWriter> writer_;
};

/// A track as a file, which decodes to exactly the track's length. Every page has the same number of packets, so the
/// file's size and the place of any byte follow from the sizes of the packets, and the file is never held whole.
class TrackPager final : public OggPager {
public:
    /// Half a second. Even the largest packets fit one page, and the container adds 0.9% at 96 kbit/s.
    static constexpr FrameIndex page_frames = 25;

    /// One call measures this many pages, which is eight minutes of sound and well under a millisecond of work.
    static constexpr FrameIndex pages_in_a_step = 1000;

    explicit TrackPager(std::shared_ptr<const StreamSource> source);

    std::string_view next(Instant now) override;

    /// Whether the track's analysis had ended when this was made. Only then may the next three be called.
    [[nodiscard]] bool is_whole() const { return whole_.holds(frames_ - 1); }

    /// Takes one more step towards the file's size, and gives the size once it is known.
    std::optional<std::uint64_t> measure();

    /// After `measure`, and before `next`: goes to the page that holds this byte of the file. Returns how many bytes
    /// `next` will give before that one.
    std::uint64_t seek(std::uint64_t byte);

private:
    [[nodiscard]] std::uint64_t bytes_in_page(FrameIndex page) const;
    [[nodiscard]] SampleIndex last_granule(const Track& last_run) const;

    FrameIndex frames_;
    PacketRange whole_;
    std::vector<std::uint64_t>
        step_starts_;  ///< The byte at which each measured step begins, and one more for the end.
    bool has_headers_to_give_ = true;
};

/// The radio or a live input as an endless stream, which begins with a burst and then keeps pace with the air.
class BroadcastPager final : public OggPager {
public:
    /// A tenth of a second, which is what the pages add to the delay.
    static constexpr FrameIndex page_frames = 5;

    /// This much is sent at once, to fill a player's buffer. The radio has it ready ahead of the air, so its listeners
    /// hear the same moment as all others. A live input can only give its past.
    static constexpr FrameIndex burst_frames = 4 * frames_per_second;

    /// A decoder that starts in mid-stream is given this many earlier frames, and its pre-skip discards their sound.
    /// RFC 7845 asks for four. The error in a predicted band energy halves with each frame, so ten leave a thousandth.
    static constexpr FrameIndex pre_roll_frames = 10;

    /// A listener that is further behind the air than this skips ahead.
    static constexpr FrameIndex max_lag_frames = 20 * frames_per_second;

    /// If it `chains`, each new title begins a new logical stream, or link, with its own tags.
    BroadcastPager(std::shared_ptr<const StreamSource> source, bool chains, Instant now);

    std::string_view next(Instant now) override;

private:
    [[nodiscard]] FrameIndex lead_frames() const;
    [[nodiscard]] FrameIndex joining_frame(Instant now) const;
    void begin_link();
    [[nodiscard]] bool has_new_title(FrameIndex frame) const;

    bool chains_;
    bool is_in_link_ = false;
    std::uint32_t serial_ = 1;
    Cue cue_;                     ///< The one in the link's tags.
    FrameIndex first_heard_ = 0;  ///< The link's first frame after its pre-roll.
    SampleIndex granule_ = 0;
};

}  // namespace ghostnote
