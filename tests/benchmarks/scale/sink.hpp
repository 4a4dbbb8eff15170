#pragma once

#include <chrono>
#include <deque>
#include <mutex>
#include <optional>
#include <span>
#include <thread>
#include <unordered_map>
#include <vector>

#include "proto/rtp/packet.hpp"
#include "proto/srtp/session.hpp"
#include "tests/support/caller.hpp"

namespace ghostnote::benchmark {

struct Tally {
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;
    std::uint64_t missed = 0;   ///< Holes in sequence numbers.
    std::size_t sources = 0;    ///< Those that were heard in the last half second.
    double lateness_99_ms = 0;  ///< From the time that a packet's sender report gives it, to its arrival.
};

/// Reorders the values. 0 if there are none.
double percentile_99(std::vector<float>& values);

/// Stands in for thousands of listeners, with a few sockets that it empties every few milliseconds. Nobody sleeps on
/// them, so a sender does not pay for waking anyone. The system stamps each packet as it arrives.
class Sink {
public:
    Sink();

    /// Where listener `number` has its stream sent.
    [[nodiscard]] rtsp::PortPair ports(std::size_t number) const;

    /// Lets it read the sender reports of a stream that has SRTP.
    void expect(rtp::Ssrc ssrc, const srtp::Keys& keys);

    /// What comes during this time.
    Tally watch(std::chrono::seconds time);

private:
    using Nanoseconds = std::chrono::nanoseconds;

    struct SourceCounts {
        std::optional<rtp::SequenceNumber> next;
        std::optional<Nanoseconds> report_time;
        rtp::Timestamp report_timestamp;
        Nanoseconds last_heard{};
        std::optional<srtp::Session> srtp;
    };

    void drain(const testing::Socket& socket);
    void take(std::span<std::uint8_t> datagram, Nanoseconds arrival);

    std::deque<testing::Socket> sockets_;
    std::mutex mutex_;
    std::unordered_map<rtp::Ssrc, SourceCounts> sources_;
    Tally tally_;
    std::vector<float> lateness_ms_;
    std::jthread thread_;
};

}  // namespace ghostnote::benchmark
