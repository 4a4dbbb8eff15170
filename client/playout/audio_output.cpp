#include "client/playout/audio_output.hpp"

#include <algorithm>

#include "client/playout/playout.hpp"
#include "client/session/client_session.hpp"

namespace ghostnote {
namespace {

std::optional<DecodedFrame> play_frame(ClientSession& session, const AudioOutput& output, Instant now) {
    const auto frame = session.play(now);
    if (frame && output.on_frame) {
        output.on_frame(frame->played);
    }
    return frame;
}

Instant fill_sink(ClientSession& session, const AudioOutput& output, Instant now) {
    if (const auto frame = play_frame(session, output, now)) {
        output.sink(frame->samples);
    }
    return session.frame_deadline();
}

Instant fill_playout(ClientSession& session, const AudioOutput& output, Instant now) {
    Playout& playout = *output.playout;
    if (now < playout.deadline()) {
        return playout.deadline();
    }
    const auto frame = play_frame(session, output, now);
    if (!frame) {
        playout.miss();
        return std::max(playout.deadline(), session.frame_deadline());
    }
    if (frame->follows_jump) {
        playout.skip();
    }
    playout.write(frame->samples, session.excess_delay(), now);
    return playout.deadline();
}

}  // namespace

Instant take_turn(ClientSession& session, const AudioOutput& output, Instant now) {
    session.advance(now);
    const Instant next_frame =
        output.playout != nullptr ? fill_playout(session, output, now) : fill_sink(session, output, now);
    return std::min(next_frame, session.deadline());
}

}  // namespace ghostnote
