#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "server/live/input_clock.hpp"
#include "server/live/input_queue.hpp"
#include "server/live/playlist_reader.hpp"
#include "server/live/scheduler.hpp"

namespace ghostnote {

/// A live input keeps time by its source's clock, and its frames leave evenly, however the sound comes.
///
/// When the look-ahead is nearly used up, the source has stalled or left. Silence takes its place, or after a while a
/// playlist. If the source then catches up, what it should have sent meanwhile is dropped, or it would stay as delay.
class InputScheduler final : public Scheduler {
public:
    /// With a short look-ahead, frames may be held up by this much in all for a source that is late.
    static constexpr std::chrono::milliseconds patience{80};

    /// How much silence comes before the playlist, in case the source is soon back.
    static constexpr FrameIndex silent_frames = 2 * frames_per_second;

    /// `fallback` may be null. It and the queue have the settings' channels, and the queue must outlive it.
    InputScheduler(const BroadcastSettings& settings, InputQueue& input, std::unique_ptr<PlaylistReader> fallback);

    /// Sound that the source wrote while the server was starting would stay as delay too. So it takes the place of the
    /// silence that the look-ahead begins with, and any more is dropped, since nobody can be listening yet.
    bool warm_up() override;

    Instant advance(Instant now) override;
    [[nodiscard]] BroadcastHealth health(Instant now) const override;

private:
    [[nodiscard]] FrameIndex unsealed() { return encoder().encoded() - encoder().sealed(); }

    bool waits_for_source(Instant now);
    void stall();
    void fill_look_ahead();
    bool take_backlog();
    void catch_up();
    bool read_queue();
    bool read_input();
    void encode_input();
    void encode_silence();
    std::optional<PlaylistFrame> take_fallback();
    void encode_fallback();

    InputQueue& input_;
    std::unique_ptr<PlaylistReader> fallback_;
    FrameIndex look_ahead_;
    FrameIndex least_look_ahead_;  ///< With less, descriptions would come too late.
    InputClock clock_;
    Instant::duration due_{};  ///< When the next frame is sealed, from the start.
    Instant waiting_since_ = never;
    Instant::duration waited_{};  ///< Lately.
    FrameIndex analysis_due_ = 0;
    int warm_ups_ = 0;

    std::atomic<bool> has_input_ = false;
    std::atomic<std::uint64_t> stalls_ = 0;
    bool is_stalled_ = false;
    FrameIndex frames_without_input_ = silent_frames;
    std::deque<std::vector<float>> backlog_;  ///< Frames that were taken from the queue ahead of their turn.
    FrameIndex missed_frames_ = 0;            ///< How many the source has been stalled for,
    FrameIndex caught_up_frames_ = 0;         ///< and how many it has since given at once.
    std::array<float, max_channels> last_sample_{};

    Cue input_cue_;
    bool is_cue_new_ = false;
    std::optional<Cue> fallback_cue_;  ///< Its start counts from that of the playlist's last frame.
    bool is_fallback_on_ = false;
};

}  // namespace ghostnote
