#include "server/live/radio_scheduler.hpp"

#include <algorithm>
#include <utility>

namespace ghostnote {

RadioScheduler::RadioScheduler(const BroadcastSettings& settings, std::unique_ptr<PlaylistReader> playlist)
    : Scheduler(settings), playlist_(std::move(playlist)) {}

bool RadioScheduler::encode_next() {
    std::optional<PlaylistFrame> frame = playlist_->take();
    if (!frame) {
        return false;
    }
    for (Cue& cue : frame->cues) {
        cue.start += encoder().encoded() * frame_samples;
        encoder().add_cue(cue);
    }
    encoder().encode(frame->sound);
    music_end_ = encoder().encoded();
    return true;
}

bool RadioScheduler::warm_up() {
    constexpr FrameIndex in_hand = AnalyserSettings::ample_delay + UnitCodes::max_frames;
    LiveEncoder& live = encoder();
    const FrameIndex heard = live.settings().look_ahead_frames();
    if (live.encoded() < encoded_ahead_frames) {
        encode_next();
    }
    live.analyse_until(heard, 0);
    live.collect();
    return live.encoded() < encoded_ahead_frames ||
           (!live.settings().sending.plain && live.described() < heard - in_hand);
}

/// What is nearest to the air comes first, and the lead is made up only a few frames at a time.
Instant RadioScheduler::advance(Instant now) {
    constexpr FrameIndex most_catching_up_frames = 4;
    LiveEncoder& live = encoder();
    const FrameIndex on_air = (now - start()) / frame_duration;
    for (; live.sealed() <= on_air + sealed_ahead_frames; live.seal()) {
        if (live.encoded() == live.sealed() && !encode_next()) {
            live.encode(sound());
        }
    }
    const FrameIndex end = std::min(on_air + encoded_ahead_frames, live.encoded() + most_catching_up_frames);
    while (live.encoded() < end && encode_next()) {
    }
    const FrameIndex heard = on_air + live.settings().look_ahead_frames();
    const FrameIndex gained = std::min(heard + on_air / frames_for_each_gained, live.described() + frames_per_second);
    live.analyse_until(std::max(heard, gained), heard);

    // A group is sent its frames by this very thread.
    set_run_out(start() + std::min(music_end_, live.settings().one_way ? on_air + 1 : music_end_) * frame_duration);
    return start() + (on_air + 1) * frame_duration;
}

}  // namespace ghostnote
