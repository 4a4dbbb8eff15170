#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "proto/rtcp/compound.hpp"
#include "server/source/stream_source.hpp"

// What a server counts and measures, for its status page and its metrics.
namespace ghostnote {

/// The upper bounds of the classes of lateness. One more class takes all that is later.
inline constexpr std::array<std::chrono::milliseconds, 6> lateness_bounds{
    std::chrono::milliseconds(1),  std::chrono::milliseconds(2),  std::chrono::milliseconds(5),
    std::chrono::milliseconds(10), std::chrono::milliseconds(20), std::chrono::milliseconds(100)};

/// What has happened since the server started.
struct Counters {
    std::uint64_t datagrams = 0;
    std::uint64_t bytes = 0;               ///< In datagrams and on connections.
    std::uint64_t unsent_datagrams = 0;    ///< The system would not take them.
    std::uint64_t rejected_datagrams = 0;  ///< Those that came and were not a listener's authentic SRTP.

    /// The datagrams of the slots' turns, by how long after its time the turn had sent them all.
    std::array<std::uint64_t, lateness_bounds.size() + 1> by_lateness{};
    double lateness_seconds = 0;  ///< Summed over those datagrams.

    // Connections that the server ended.
    std::uint64_t silent = 0;
    std::uint64_t slow = 0;
    std::uint64_t garbled = 0;
    std::uint64_t failed_handshakes = 0;

    // Requests and connections that it turned down.
    std::uint64_t unauthorised = 0;
    std::uint64_t server_full = 0;
    std::uint64_t address_full = 0;

    std::array<std::uint64_t, rtcp::frame_methods.size()> frames{};  ///< As listeners reported them.

    Counters& operator+=(const Counters& other);
};

/// A listener's loss over the last few seconds, from the totals in its reports. A report's own fraction would mislead:
/// one that goes with a request for lost packets covers little but those.
class LossMeter {
public:
    void take(const rtcp::Reception& report);

    /// From 0 to 1. Empty until there is a report.
    [[nodiscard]] std::optional<double> loss() const;

private:
    std::optional<rtcp::Reception> last_;
    double expected_ = 0;
    double lost_ = 0;
};

/// What carries a listener's audio.
enum class AudioTransport : std::uint8_t { udp, tcp, websocket, webrtc, http };
inline constexpr std::array<std::string_view, 5> audio_transport_names{"udp", "tcp", "websocket", "webrtc", "http"};

/// What the server knows of one listener at one moment.
struct ListenerStatus {
    std::string address;
    std::string stream;  ///< Its name.
    std::shared_ptr<const StreamSource> source;
    FrameIndex frame = 0;  ///< The one that it has reached, as `Sender::position` says.
    bool playing = false;
    AudioTransport transport = AudioTransport::udp;

    // Each is empty until the listener has reported it. A stock player never reports frames.
    std::optional<rtcp::Reception> reception;
    std::optional<double> loss;  ///< Over the last few seconds, from 0 to 1.
    std::optional<Instant::duration> round_trip;
    std::optional<rtcp::FrameCounts> frames;

    int bitrate = 0;  ///< What it is being sent at, in bit/s.
};

struct ServerStatus {
    Counters counters;
    std::size_t connections = 0;
    std::vector<ListenerStatus> listeners;
};

}  // namespace ghostnote
