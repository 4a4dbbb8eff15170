#include "client/session/bare_player.hpp"

#include "common/base/error.hpp"

namespace ghostnote {
namespace {

/// It may be joined at any point, so what the description says of a track's length and header does not apply.
Stream bare_stream(const sdp::Description& description) {
    return {.description = {.title = description.title,
                            .payload_type = description.payload_type,
                            .channels = description.channels},
            .origin_known = false};
}

}  // namespace

BarePlayer::BarePlayer(const sdp::Description& description, const ClientSettings& settings, Instant now)
    : start_limit_(settings.reconnect_limit),
      silence_limit_(settings.silence_limit),
      watch_(bare_stream(description), now),
      gate_(bare_stream(description), settings.loss),
      receiver_(bare_stream(description), settings.receiver, now) {}

void BarePlayer::receive(ByteView datagram, Instant now) {
    watch_.note(datagram, now);
    if (!gate_.drops(datagram)) {
        receiver_.receive(datagram, now);
    }
}

void BarePlayer::advance(Instant now) {
    if (receiver_.unplayable() && !receiver_.heard()) {
        throw Error("the stream has Opus speech frames of 40 or 60 ms, and only frames of up to 20 ms can be played");
    }
    if (now < deadline()) {
        return;
    }
    if (!watch_.heard()) {
        throw Error("no audio came in {:g} s", std::chrono::duration<double>(start_limit_).count());
    }
    receiver_.interrupt();
    over_ = true;
}

Instant BarePlayer::deadline() const {
    return over_ ? never : watch_.last_heard() + (watch_.heard() ? silence_limit_ : start_limit_);
}

}  // namespace ghostnote
