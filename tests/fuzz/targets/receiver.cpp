#include "client/receiver/receiver.hpp"

#include <array>
#include <chrono>

#include "server/analysis/analyse.hpp"
#include "server/live/recording.hpp"
#include "server/session/send_budget.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/support/datagrams.hpp"
#include "tools/lab/compose/compose.hpp"

namespace ghostnote::testing {
namespace {

/// Half a second of music, as a stored track or as a live input, whose descriptions are in its packets' padding.
Track make_track(bool is_live) {
    const Audio music = compose(0.5, 1);
    MemorySource source(music);
    const AnalysisSettings settings{.expected_loss = parse_loss_model("burst:30:2")};
    return is_live ? record_live(source, "music", settings, std::chrono::milliseconds(200))
                   : analyse(source, "music", settings);
}

/// A network whose every move is read from the fuzzer's input. Once that runs out, it delivers faithfully.
class HostileNetwork {
public:
    explicit HostileNetwork(ByteView moves) : moves_(moves) {}

    template <typename Deliver>
    void carry(ByteView sent, Deliver deliver) {
        Bytes datagram(sent.begin(), sent.end());
        switch (moves_.u8() % 8) {
        case 1:
            return;
        case 2:
            deliver(datagram);
            break;
        case 3:
            datagram.swap(held_);
            break;
        case 4:
            datagram.resize(moves_.u8() % (datagram.size() + 1));
            break;
        case 5:
            overwrite(datagram);
            break;
        case 6:
            deliver(moves_.take(moves_.u8()));
            break;
        default:
            break;
        }
        deliver(datagram);
    }

private:
    void overwrite(Bytes& datagram) {
        // The first half of the choices count back from the end, where the padding is.
        const std::size_t choice = moves_.u8();
        std::size_t position = choice < 128 ? datagram.size() - choice % datagram.size() : choice - 128;
        for (const std::uint8_t byte : moves_.take(moves_.u8() % 8)) {
            datagram[position++ % datagram.size()] = byte;
        }
    }

    ByteReader moves_;
    Bytes held_;
};

}  // namespace

// A real sender and a real receiver, over that network in both directions.
void fuzz(ByteView input) {
    ByteReader in(input);
    const std::uint8_t choice = in.u8();
    static const std::array tracks{make_track(false), make_track(true)};
    const bool is_live = choice / 4 % 2 == 1;
    const Track& track = tracks[is_live ? 1 : 0];
    const bool foreign = choice % 4 == 3;
    Stream stream{.description = description_of(track), .origin = rtp::random_origin(choice), .origin_known = !foreign};
    if (foreign) {
        stream.description = {.in_band = is_live};
    }
    // The concealer takes long to construct, so most runs do without it.
    const std::chrono::seconds reserve(choice % 4 == 2 ? 1 : 0);
    const ReceiverSettings settings{.method = choice >= 240 ? Method::automatic : Method::opus, .reserve = reserve};
    stream.granted = {.reports_arrivals = choice % 4 == 1 || choice % 4 == 2,
                      .reserve_frames = settings.reserve_frames()};
    SendBudget budget(track.facts.bitrate, stream.has_reserve());
    Sender sender(source_of(track), stream.origin, {}, {},
                  {.retransmission = true,
                   .redundancy = true,
                   .coded_parities = choice / 8 % 2 == 1,
                   .descriptions = true,
                   .to_group = foreign && is_live,
                   .budget = stream.granted.reports_arrivals ? &budget : nullptr,
                   .reserve_frames = settings.reserve_frames()});
    Receiver receiver(stream, settings, {});
    HostileNetwork network(in.rest());

    for (Instant now; now < Instant() + std::chrono::seconds(2); now += std::chrono::milliseconds(10)) {
        while (const auto datagram = poll(sender, now)) {
            network.carry(datagram->bytes, [&](ByteView bytes) { receiver.receive(parse_datagram(bytes), now); });
        }
        while (const auto datagram = receiver.take_report(now)) {
            network.carry(*datagram, [&](ByteView bytes) { deliver(bytes, sender, now); });
        }
        while (const auto number = receiver.take_wanted_part()) {
            receiver.receive_part(*number, track.header.at(*number), now);
        }
        while (const auto sound = receiver.play(now)) {
            require_finite(sound->samples);
        }
    }
    require(foreign || receiver.position() <= track.facts.samples);
}

}  // namespace ghostnote::testing
