#include <chrono>

#include "client/receiver/receiver.hpp"
#include "common/codec/opus.hpp"
#include "proto/in_band/padding.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

ByteView some_packet() {
    static const Bytes packet = [] {
        Encoder encoder({});
        const ByteView encoded = encoder.encode(compose(0.02, 1).interleaved);
        return Bytes(encoded.begin(), encoded.end());
    }();
    return packet;
}

}  // namespace

// A receiver that has joined a group hears well-formed sound with any padding. For each packet the input holds a count
// of those that were lost before it, a length, and that much padding.
void fuzz(ByteView input) {
    Bytes room;
    ByteReader in(input);
    const std::uint8_t choice = in.u8();
    // The concealer takes long to construct, so most runs do without it.
    const Stream stream{.description = {.channels = 1 + choice % 2, .in_band = true}, .origin_known = false};
    Receiver receiver(stream, {.method = choice >= 240 ? Method::automatic : Method::opus}, {});
    rtp::Packet packet{.payload_type = stream.description.payload_type};
    for (Instant now; !in.rest().empty() && now < Instant() + std::chrono::seconds(1);) {
        const int step = 1 + in.u8() % 4;
        now += step * frame_duration;
        packet.sequence = packet.sequence + step;
        packet.timestamp = packet.timestamp + std::int64_t{step} * frame_samples;
        const ByteView padding = in.take(in.u16() % 1024);
        Bytes payload;
        in_band::write_padded(some_packet(), padding, payload);
        require(std::ranges::equal(in_band::remove_padding(payload, room).padding, padding));
        packet.payload = payload;
        receiver.receive(packet, now);
        if (const auto cue = receiver.take_cue()) {
            std::vector<Cue> cues;
            read_cues(cue->part, cues);
        }
        while (const auto sound = receiver.play(now)) {
            require_finite(sound->samples);
        }
    }
}

}  // namespace ghostnote::testing
