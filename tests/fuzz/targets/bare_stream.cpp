#include <chrono>

#include "client/session/client_session.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {

// A session with no server hears packets whose times, numbers and payloads are all read from the input. Most are small
// steps from the last, so that they get past probation. Each payload is also given straight to a decoder.
void fuzz(ByteView input) {
    ByteReader in(input);
    const std::uint8_t choice = in.u8();
    const sdp::Description description{.channels = 1 + choice % 2, .in_band = choice % 8 >= 6};
    // The concealer takes long to construct, so most runs do without it.
    const ReceiverSettings settings{.method = choice >= 240 ? Method::automatic : Method::opus,
                                    .on_demand = choice / 8 % 2 == 1};
    ClientSession session(description, {.receiver = settings}, {});
    Decoder decoder(description.channels);
    std::vector<float> sound(static_cast<std::size_t>(frame_samples) * description.channels);

    rtp::Packet packet{.payload_type = description.payload_type};
    for (Instant now; !in.rest().empty() && now < Instant() + std::chrono::seconds(10);) {
        const std::uint8_t move = in.u8();
        now += std::chrono::milliseconds(in.u8());
        packet.marker = move % 2 == 1;
        packet.ssrc = rtp::Ssrc{move / 2U % 4};
        packet.sequence = packet.sequence + (move / 8 % 4 == 3 ? in.u16() : move / 8 % 4 + 1);
        packet.timestamp =
            packet.timestamp + (move >= 224 ? std::int64_t{in.u32()} : std::int64_t{in.u8()} * min_piece_samples);
        packet.payload = in.take(in.u8());
        session.receive(packet, now);
        session.advance(now);
        for (int count = 0; count < (settings.on_demand ? 2 : 100); ++count) {
            require_finite(session.play(now).value_or(DecodedFrame()).samples);
        }
        if (decoder.decode(packet.payload, sound)) {
            require_finite(sound);
        }
    }
    require(std::ranges::min(session.stats().frames_by_source) >= 0);
}

}  // namespace ghostnote::testing
