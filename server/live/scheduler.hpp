#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "server/live/input_queue.hpp"
#include "server/live/live_encoder.hpp"
#include "server/live/playlist.hpp"

namespace ghostnote {

/// Decides when each frame of a broadcast is encoded, analysed and sealed. It reads no clock and has no thread: see
/// `Broadcaster`.
class Scheduler {
public:
    explicit Scheduler(const BroadcastSettings& settings) : encoder_(settings) {}
    Scheduler(const Scheduler&) = delete;
    Scheduler& operator=(const Scheduler&) = delete;
    virtual ~Scheduler() = default;

    /// Does a little of what is best done before going on the air. False once there is no more.
    virtual bool warm_up() { return false; }

    /// Call it once. The first frame is due `now`.
    void go_on_air(Instant now, const rtp::Origin& origin);

    /// Does all that is due, and says when there is more to do.
    virtual Instant advance(Instant now) = 0;

    [[nodiscard]] LiveEncoder& encoder() { return encoder_; }

    /// Any thread may call.
    [[nodiscard]] virtual BroadcastHealth health(Instant now) const;

protected:
    [[nodiscard]] std::span<float> sound() { return sound_; }
    [[nodiscard]] Instant start() const { return start_; }

    /// When listeners will have been sent all that has been made.
    void set_run_out(Instant time) { runs_out_ = time; }

private:
    LiveEncoder encoder_;
    std::vector<float> sound_ = std::vector<float>(std::size_t{frame_samples} * encoder_.settings().channels);
    Instant start_;
    std::atomic<Instant> runs_out_ = never;
};

/// The radio keeps time by the server's clock. It encodes far ahead, so that listeners can keep a reserve and a busy
/// spell does not stop the music.
class RadioScheduler final : public Scheduler {
public:
    /// A listener reads up to 60 s ahead, and asks for the section that is 5 s beyond that.
    static constexpr FrameIndex encoded_ahead_frames = 77 * frames_per_second;

    /// The analysis gains a frame on the air in each so many, until it hears as far ahead as is encoded. Then sections
    /// can go with a reserve's audio, and a busy minute sheds nothing.
    static constexpr FrameIndex frames_for_each_gained = 10;

    /// A listener with no reserve is sent a frame when it is on the air, and it should be sealed by then.
    static constexpr FrameIndex sealed_ahead_frames = frames_per_second;

    /// The settings have the playlist's channels.
    RadioScheduler(const BroadcastSettings& settings, std::unique_ptr<Playlist> playlist);

    bool warm_up() override;
    Instant advance(Instant now) override;

private:
    void encode_next();

    std::unique_ptr<Playlist> playlist_;
};

/// A live input keeps time by its source's clock. Frames leave evenly, however the sound comes, and a little faster or
/// slower than the server's clock says, so that the sound which is held never falls below the look-ahead for long.
///
/// When nothing is left to send, the source has stalled or left. Silence takes its place, or after a while a playlist.
class InputScheduler final : public Scheduler {
public:
    /// The most by which it follows a source whose clock is off.
    static constexpr double max_drift = 800e-6;

    /// How long a frame may be held up, when the source is late, before the source is given up.
    static constexpr std::chrono::milliseconds patience{80};

    /// How much silence comes before the playlist, in case the source is soon back.
    static constexpr FrameIndex silent_frames = 2 * frames_per_second;

    /// `fallback` may be null. It and the queue have the settings' channels, and the queue must outlive it.
    InputScheduler(const BroadcastSettings& settings, InputQueue& input, std::unique_ptr<Playlist> fallback);

    /// Sound that the source wrote while the server was starting would otherwise stay as delay. So it takes the place
    /// of the silence that the look-ahead begins with, and any more is dropped, since nobody can be listening yet.
    bool warm_up() override;

    Instant advance(Instant now) override;
    [[nodiscard]] BroadcastHealth health(Instant now) const override;

private:
    [[nodiscard]] FrameIndex unsealed() { return encoder().encoded() - encoder().sealed(); }

    void fill_look_ahead();
    bool read_input();
    void encode_input();
    void encode_fallback();
    Instant::duration next_interval();

    InputQueue& input_;
    std::unique_ptr<Playlist> fallback_;
    FrameIndex look_ahead_;
    Instant::duration due_{};  ///< When the next frame is sealed, from the start.
    Instant waiting_since_ = never;

    int warm_ups_ = 0;
    std::deque<std::vector<float>> early_frames_;
    FrameIndex analysis_due_ = 0;

    std::atomic<bool> has_input_ = false;
    FrameIndex frames_without_input_ = silent_frames;
    SampleIndex fallback_position_ = 0;
    Cue input_cue_{.title = "Live"};
    bool is_cue_new_ = false;
    std::optional<Cue> fallback_cue_;  ///< Its start is in the playlist's own time.

    /// The least sound that was held, over the present and the last stretch of frames.
    std::array<SampleIndex, 2> least_held_{};
};

}  // namespace ghostnote
