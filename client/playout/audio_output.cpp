#include "client/playout/audio_output.hpp"

#include <algorithm>
#include <array>

#include "client/playout/output_mixer.hpp"
#include "client/playout/playout.hpp"
#include "client/session/play_queue.hpp"

namespace ghostnote {
namespace {

using FrameSamples = std::array<float, std::size_t{frame_samples} * max_channels>;

/// Where a frame's samples go as they are changed.
struct FrameRoom {
    FrameSamples mixed;
    FrameSamples with_other_channels;
};

/// `due` may be in the future, for a frame that is decoded early.
std::optional<DecodedFrame> play_frame(ClientSession& session, const AudioOutput& output, Instant due,
                                       FrameRoom& room) {
    auto frame = session.play(due);
    if (!frame) {
        return std::nullopt;
    }
    if (output.on_frame) {
        output.on_frame(frame->played);
    }
    const int channels = session.stream()->description.channels;
    if (output.mixer != nullptr) {
        const auto mixed = std::span(room.mixed).first(frame->samples.size());
        output.mixer->mix(frame->samples, frame->stock, channels, mixed);
        frame->samples = mixed;
    }
    if (output.channels != 0 && output.channels != channels) {
        const auto changed =
            std::span(room.with_other_channels).first(frame->samples.size() / channels * output.channels);
        change_channels(frame->samples, channels, changed);
        frame->samples = changed;
    }
    return frame;
}

Instant fill_sink(ClientSession& session, const AudioOutput& output, Instant now) {
    const auto is_in_batch = [&] { return session.can_play_early() && session.frame_deadline() <= now + batch_time; };
    FrameRoom room;
    if (const auto frame =
            play_frame(session, output, is_in_batch() ? std::max(now, session.frame_deadline()) : now, room)) {
        output.sink(frame->samples);
    }
    return is_in_batch() ? now : session.frame_deadline();
}

Instant fill_playout(ClientSession& session, const AudioOutput& output, Instant now) {
    Playout& playout = *output.playout;
    const auto is_in_batch = [&] {
        return output.mixer == nullptr && session.can_play_early() && playout.has_room(now);
    };
    if (now < playout.deadline() && !is_in_batch()) {
        return playout.deadline();
    }
    FrameRoom room;
    const auto frame = play_frame(session, output, std::max(now, playout.deadline()), room);
    if (!frame) {
        playout.miss();
        return std::max(playout.deadline(), session.frame_deadline());
    }
    if (frame->follows_jump) {
        playout.skip();
    }
    // Every listener of the radio gathers the cushion at the same pace, so that all hear the same moment.
    const bool more_at_hand = session.can_play_early() && !session.comes_in_real_time();
    playout.write(frame->samples, session.excess_delay(), now, more_at_hand);
    return is_in_batch() ? now : playout.deadline();
}

Instant fill(ClientSession& session, const AudioOutput& output, Instant now) {
    return output.playout != nullptr ? fill_playout(session, output, now) : fill_sink(session, output, now);
}

}  // namespace

Instant take_turn(ClientSession& session, const AudioOutput& output, Instant now) {
    session.advance(now);
    const Instant next_frame = fill(session, output, now);
    return std::min(next_frame, session.deadline());
}

Instant take_turn(PlayQueue& queue, const AudioOutput& output, Instant now) {
    queue.advance(now);
    const Instant next_frame = fill(queue.current(), output, now);
    return std::min(next_frame, queue.deadline());
}

}  // namespace ghostnote
