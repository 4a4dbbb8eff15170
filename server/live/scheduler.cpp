#include "server/live/scheduler.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "common/dsp/vector.hpp"
#include "common/dsp/window.hpp"

namespace ghostnote {
namespace {

using namespace std::chrono_literals;

/// Fades a frame in, or else out.
void fade_frame(std::span<float> frame, bool in) {
    const std::size_t channels = frame.size() / frame_samples;
    for (std::size_t i = 0; i < frame.size(); ++i) {
        const std::size_t sample = i / channels;
        const float gain = smooth_step(static_cast<float>(sample) / frame_samples);
        frame[i] *= in ? gain : 1 - gain;
    }
}

}  // namespace

void Scheduler::go_on_air(Instant now, const rtp::Origin& origin) {
    start_ = now;
    encoder_.stream()->go_on_air(now, origin);
    advance(now);
}

BroadcastHealth Scheduler::health(Instant now) const {
    constexpr auto any_buffer = 200ms;
    BroadcastHealth health = encoder_.health();
    health.is_late = now - any_buffer > runs_out_.load();
    return health;
}

// The radio

RadioScheduler::RadioScheduler(const BroadcastSettings& settings, std::unique_ptr<Playlist> playlist)
    : Scheduler(settings), playlist_(std::move(playlist)) {}

void RadioScheduler::encode_next() {
    playlist_->read(sound());
    while (const auto cue = playlist_->take_cue()) {
        encoder().add_cue(*cue);
    }
    encoder().encode(sound());
}

bool RadioScheduler::warm_up() {
    LiveEncoder& live = encoder();
    const FrameIndex heard = live.settings().look_ahead_frames();
    if (live.encoded() < encoded_ahead_frames) {
        encode_next();
    }
    live.analyse_until(heard, 0);
    live.collect();
    constexpr FrameIndex in_hand = AnalyserSettings::ample_delay + UnitCodes::max_frames;
    return live.encoded() < encoded_ahead_frames ||
           (!live.settings().sending.plain && live.described() < heard - in_hand);
}

/// What is nearest to the air comes first, and the lead is made up only a few frames at a time.
Instant RadioScheduler::advance(Instant now) {
    constexpr FrameIndex most_catching_up_frames = 4;
    LiveEncoder& live = encoder();
    const FrameIndex on_air = (now - start()) / frame_duration;
    const FrameIndex heard = on_air + live.settings().look_ahead_frames();
    for (; live.sealed() <= on_air + sealed_ahead_frames; live.seal()) {
        if (live.encoded() == live.sealed()) {
            encode_next();
        }
    }
    for (FrameIndex count = 0; count < most_catching_up_frames && live.encoded() < on_air + encoded_ahead_frames;
         ++count) {
        encode_next();
    }
    const FrameIndex gained = std::min(heard + on_air / frames_for_each_gained, live.described() + frames_per_second);
    live.analyse_until(std::max(heard, gained), heard);
    set_run_out(start() + (live.settings().one_way ? on_air + 1 : live.encoded()) * frame_duration);
    return start() + (on_air + 1) * frame_duration;
}

// A live input

InputScheduler::InputScheduler(const BroadcastSettings& settings, InputQueue& input, std::unique_ptr<Playlist> fallback)
    : Scheduler(settings), input_(input), fallback_(std::move(fallback)), look_ahead_(settings.look_ahead_frames()) {}

BroadcastHealth InputScheduler::health(Instant now) const {
    BroadcastHealth health = Scheduler::health(now);
    health.has_input = has_input_;
    return health;
}

bool InputScheduler::warm_up() {
    constexpr int rounds = 4;
    for (SampleIndex held = input_.held_samples(); held >= frame_samples && read_input(); held -= frame_samples) {
        early_frames_.emplace_back(sound().begin(), sound().end());
    }
    if (++warm_ups_ < rounds) {
        return true;
    }
    for (FrameIndex age = std::max(look_ahead_ + 1, std::ssize(early_frames_)); age > 0; --age) {
        if (age > std::ssize(early_frames_)) {
            encode_fallback();
        } else if (age <= look_ahead_ + 1) {
            std::ranges::copy(early_frames_.end()[-age], sound().begin());
            encode_input();
        }
    }
    early_frames_.clear();
    return false;
}

Instant InputScheduler::advance(Instant now) {
    constexpr auto retry_interval = 2ms;
    constexpr auto most_caught_up = 1s;
    const Instant::duration time = now - start();
    due_ = time - due_ > most_caught_up ? time : due_;
    for (; due_ <= time; due_ += next_interval()) {
        fill_look_ahead();
        if (unsealed() > 0) {
            due_ += now - std::min(waiting_since_, now);  // A source that was late will be late again.
        } else if (waiting_since_ = std::min(waiting_since_, now); now < waiting_since_ + patience) {
            return now + retry_interval;
        } else {
            has_input_ = false;
            fill_look_ahead();
        }
        waiting_since_ = never;
        encoder().seal();
    }
    set_run_out(start() + due_);
    return start() + due_;
}

void InputScheduler::fill_look_ahead() {
    while (unsealed() <= look_ahead_) {
        if (read_input()) {
            encode_input();
            continue;
        }
        has_input_ = has_input_ && !input_.has_ended();
        if (has_input_) {
            break;
        }
        encode_fallback();
    }
    // A whole look-ahead is made at once at the start and after a stall, and the analysis is given time to catch up.
    analysis_due_ = std::min(encoder().encoded(), analysis_due_ + 2);
    encoder().analyse_until(encoder().encoded(), analysis_due_);
}

bool InputScheduler::read_input() {
    std::optional<Cue> cue;
    const bool is_whole = input_.read(sound(), cue);
    if (cue) {
        input_cue_ = std::move(*cue);
        is_cue_new_ = true;
    }
    return is_whole;
}

/// Where the input takes over from the playlist, that is faded out under it.
void InputScheduler::encode_input() {
    const bool takes_over = fallback_ && frames_without_input_ > silent_frames;
    if (takes_over) {
        std::vector<float> tail(sound().size());
        fallback_position_ += static_cast<SampleIndex>(fallback_->read(tail));
        fade_frame(tail, false);
        add_scaled(sound(), tail, 1);
    }
    if (std::exchange(is_cue_new_, false) || takes_over) {
        input_cue_.start = encoder().encoded() * frame_samples;
        encoder().add_cue(input_cue_);
    }
    if (!has_input_.exchange(true)) {
        least_held_.fill(std::numeric_limits<SampleIndex>::max());
    }
    frames_without_input_ = 0;
    encoder().encode(sound());
}

/// The playlist goes on from where it was left.
void InputScheduler::encode_fallback() {
    std::ranges::fill(sound(), 0.0F);
    if (++frames_without_input_ > silent_frames && fallback_) {
        const bool resumes = frames_without_input_ == silent_frames + 1;
        const SampleIndex position = fallback_position_;
        fallback_position_ += static_cast<SampleIndex>(fallback_->read(sound()));
        bool is_new = resumes;
        for (; const auto cue = fallback_->take_cue(); is_new = true) {
            fallback_cue_ = cue;
        }
        if (is_new && fallback_cue_) {
            Cue cue = *fallback_cue_;
            const SampleIndex played = std::max<SampleIndex>(position - cue.start, 0);
            cue.start += encoder().encoded() * frame_samples - position + played;
            cue.samples = std::max<SampleIndex>(cue.samples - played, 0);
            encoder().add_cue(cue);
        }
        if (resumes && position > 0) {
            fade_frame(sound(), true);
        }
    }
    encoder().encode(sound());
}

/// The least that was held, and not the mean, is what tells the source's time: its sound can come late, but not early.
/// The aim is half a frame off a whole number, so a source that writes whole frames settles just ahead of the sealing.
Instant::duration InputScheduler::next_interval() {
    constexpr FrameIndex stretch_frames = 2 * frames_per_second;
    constexpr double drift_for_each_frame = 1400e-6;
    if (!has_input_) {
        return frame_duration;
    }
    if (encoder().sealed() % stretch_frames == 0) {
        least_held_ = {std::numeric_limits<SampleIndex>::max(), least_held_.front()};
    }
    least_held_.front() = std::min(least_held_.front(), unsealed() * frame_samples + input_.held_samples());
    const double excess_frames =
        static_cast<double>(std::ranges::min(least_held_)) / frame_samples - static_cast<double>(look_ahead_) + 0.5;
    const double drift = std::clamp(drift_for_each_frame * excess_frames, -max_drift, max_drift);
    return std::chrono::round<Instant::duration>(frame_duration / (1 + drift));
}

}  // namespace ghostnote
