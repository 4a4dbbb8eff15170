#include "server/live/input_scheduler.hpp"

#include <algorithm>
#include <utility>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// Fades a frame in over its first `samples`, or else out.
void fade_frame(std::span<float> frame, int samples, bool in) {
    const std::size_t channels = frame.size() / frame_samples;
    for (std::size_t i = 0; i < frame.size(); ++i) {
        const std::size_t sample = i / channels;
        const float gain = smooth_step(std::min(static_cast<float>(sample) / static_cast<float>(samples), 1.0F));
        frame[i] *= in ? gain : 1 - gain;
    }
}

/// Enough to take the click out of a cut.
constexpr int brief_fade_samples = sample_rate / 200;

}  // namespace

InputScheduler::InputScheduler(const BroadcastSettings& settings, InputQueue& input,
                               std::unique_ptr<PlaylistReader> fallback)
    : Scheduler(settings),
      input_(input),
      fallback_(std::move(fallback)),
      look_ahead_(settings.look_ahead_frames()),
      least_look_ahead_(plan_descriptions(settings).least_look_ahead_frames()),
      clock_(look_ahead_) {}

BroadcastHealth InputScheduler::health(Instant now) const {
    BroadcastHealth health = Scheduler::health(now);
    health.has_input = has_input_;
    health.stalls = stalls_;
    return health;
}

// When frames leave

bool InputScheduler::warm_up() {
    constexpr int rounds = 4;
    take_backlog();
    if (++warm_ups_ < rounds) {
        return true;
    }
    backlog_.erase(backlog_.begin(), backlog_.end() - std::min(look_ahead_ + 1, std::ssize(backlog_)));
    while (unsealed() + std::ssize(backlog_) <= look_ahead_) {
        encode_fallback();
    }
    return false;
}

Instant InputScheduler::advance(Instant now) {
    constexpr auto retry_interval = 2ms;
    constexpr auto most_caught_up = 1s;
    const Instant::duration time = now - start();
    if (time - due_ > most_caught_up) {
        missed_frames_ += has_input_ || is_stalled_ ? (time - due_) / frame_duration : 0;
        due_ = time;
        stall();
    }
    while (due_ <= time) {
        fill_look_ahead();
        if (waits_for_source(now)) {
            return now + retry_interval;
        }
        if (unsealed() <= least_look_ahead_) {
            stall();
            fill_look_ahead();
        }
        encoder().seal();
        const SampleIndex held = (unsealed() + std::ssize(backlog_)) * frame_samples + input_.held_samples();
        due_ += has_input_ ? clock_.next_interval(held) : frame_duration;
    }
    set_run_out(start() + due_);
    return start() + due_;
}

/// A source that was late will be late again, so the frames after it stay as much later. Patience comes back only at
/// the rate that listeners can follow.
bool InputScheduler::waits_for_source(Instant now) {
    constexpr auto forgiven_each_frame = 40us;
    const Instant::duration wait = now - std::min(waiting_since_, now);
    if (unsealed() == 0 && waited_ + wait < patience) {
        waiting_since_ = std::min(waiting_since_, now);
        return true;
    }
    const Instant::duration slip = unsealed() > 0 ? wait : Instant::duration();
    due_ += slip;
    waited_ = std::max<Instant::duration>(waited_ + slip - forgiven_each_frame, {});
    waiting_since_ = never;
    return false;
}

void InputScheduler::stall() {
    if (has_input_.exchange(false)) {
        is_stalled_ = true;
        ++stalls_;
    }
}

// What they hold

void InputScheduler::fill_look_ahead() {
    constexpr float quiet_peak = 0.001F;
    if (is_stalled_) {
        catch_up();
    }
    while (unsealed() <= look_ahead_) {
        if (missed_frames_ == 0 && read_input()) {
            const bool is_quiet = peak(sound()) < quiet_peak;
            encode_input();
            if (is_quiet && clock_.is_short()) {
                encode_silence();  // Nobody hears the look-ahead being made up here.
            }
            continue;
        }
        has_input_ = has_input_ && !input_.has_ended();
        if (has_input_) {
            break;
        }
        encode_fallback();
        missed_frames_ += is_stalled_ ? 1 : 0;
    }
    // A whole look-ahead is made at once at the start and after a stall, and the analysis is given time to catch up.
    analysis_due_ = std::min(encoder().encoded(), analysis_due_ + 2);
    encoder().analyse_until(encoder().encoded(), analysis_due_);
}

/// Empties the queue, and says whether the source most likely has more.
bool InputScheduler::take_backlog() {
    const SampleIndex held = input_.held_samples();
    for (SampleIndex left = held; left >= frame_samples && read_queue(); left -= frame_samples) {
        backlog_.emplace_back(sound().begin(), sound().end());
    }
    return InputQueue::is_nearly_full(held);
}

/// Takes what a stalled source gives at once. If that is far less than it missed, it has only paused, and all is kept.
void InputScheduler::catch_up() {
    constexpr FrameIndex longest_write_frames = 3 * frames_per_second / 2;
    if (clock_.is_paced() || (input_.has_ended() && backlog_.empty())) {
        missed_frames_ = caught_up_frames_ = 0;
        is_stalled_ = !input_.has_ended();
        return;
    }
    const FrameIndex kept = std::ssize(backlog_);
    const bool has_more = take_backlog();
    caught_up_frames_ += std::ssize(backlog_) - kept;
    const FrameIndex dropped = caught_up_frames_ - std::ssize(backlog_);
    if (caught_up_frames_ > std::min(longest_write_frames, missed_frames_ * 3 / 4)) {
        const FrameIndex too_late = std::min(caught_up_frames_ - 1, missed_frames_) - dropped;
        backlog_.erase(backlog_.begin(), backlog_.begin() + std::max<FrameIndex>(too_late, 0));
    }
    if (caught_up_frames_ > 0 && (!has_more || caught_up_frames_ > missed_frames_)) {
        missed_frames_ = caught_up_frames_ = 0;
    }
}

bool InputScheduler::read_queue() {
    std::optional<Cue> cue;
    const bool is_whole = input_.read(sound(), cue);
    if (cue) {
        input_cue_ = std::move(*cue);
        is_cue_new_ = true;
    }
    return is_whole;
}

bool InputScheduler::read_input() {
    if (backlog_.empty()) {
        return read_queue();
    }
    std::ranges::copy(backlog_.front(), sound().begin());
    backlog_.pop_front();
    return true;
}

/// Where the input takes over from the playlist, that is faded out under it.
void InputScheduler::encode_input() {
    if (std::exchange(is_stalled_, false)) {
        fade_frame(sound(), brief_fade_samples, true);
    }
    if (std::exchange(is_fallback_on_, false)) {
        is_cue_new_ = true;
        if (std::optional<PlaylistFrame> tail = take_fallback()) {
            fade_frame(tail->sound, frame_samples, false);
            add_scaled(sound(), tail->sound, 1);
        }
    }
    if (std::exchange(is_cue_new_, false)) {
        input_cue_.title = input_cue_.title.empty() ? encoder().stream()->info().facts.title : input_cue_.title;
        input_cue_.start = encoder().encoded() * frame_samples;
        encoder().add_cue(input_cue_);
    }
    if (!has_input_.exchange(true)) {
        clock_.restart();
    }
    frames_without_input_ = 0;
    std::ranges::copy(sound().last(sound().size() / frame_samples), last_sample_.begin());
    encoder().encode(sound());
}

/// It falls from the last sample, since a step would be a click.
void InputScheduler::encode_silence() {
    const std::size_t channels = sound().size() / frame_samples;
    for (std::size_t i = 0; i < sound().size(); ++i) {
        sound()[i] = last_sample_[i % channels];
    }
    fade_frame(sound(), brief_fade_samples, false);
    last_sample_ = {};
    encoder().encode(sound());
}

std::optional<PlaylistFrame> InputScheduler::take_fallback() {
    std::optional<PlaylistFrame> frame = fallback_->take();
    if (frame && fallback_cue_) {
        fallback_cue_->start -= frame_samples;
    }
    if (frame && !frame->cues.empty()) {
        fallback_cue_ = frame->cues.back();
    }
    return frame;
}

/// The playlist goes on from where it was left.
void InputScheduler::encode_fallback() {
    std::optional<PlaylistFrame> frame =
        ++frames_without_input_ > silent_frames && fallback_ ? take_fallback() : std::nullopt;
    if (!frame) {
        encode_silence();
        return;
    }
    const bool resumes = !std::exchange(is_fallback_on_, true);
    if (fallback_cue_ && (resumes || !frame->cues.empty())) {
        Cue cue = *fallback_cue_;
        const SampleIndex played = std::max<SampleIndex>(-cue.start, 0);
        cue.start += encoder().encoded() * frame_samples + played;
        cue.samples = std::max<SampleIndex>(cue.samples - played, 0);
        encoder().add_cue(cue);
        if (played > 0) {
            fade_frame(frame->sound, frame_samples, true);
        }
    }
    encoder().encode(frame->sound);
}

}  // namespace ghostnote
