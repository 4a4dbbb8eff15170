#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/audio.hpp"
#include "proto/rtp/packet.hpp"

// The values of the RTSP fields that have a grammar of their own (RFC 2326, section 12).
namespace ghostnote::rtsp {

struct PortPair {
    std::uint16_t rtp = 0;
    std::uint16_t rtcp = 0;

    bool operator==(const PortPair&) const = default;
};

/// For a session inside a WebSocket, whose datagrams have no ports of their own. Port 9 is "discard", as in WebRTC's
/// SDP.
inline constexpr PortPair no_ports{9, 9};

/// The numbers that tell RTP from RTCP inside the RTSP connection.
struct ChannelPair {
    std::uint8_t rtp = 0;
    std::uint8_t rtcp = 1;

    bool operator==(const ChannelPair&) const = default;
};

/// RTP over unicast UDP, or inside the RTSP connection. There is no destination: audio goes only to the address that
/// asked.
struct Transport {
    PortPair client_ports;
    std::optional<PortPair> server_ports;
    std::optional<rtp::Ssrc> ssrc;
    std::optional<ChannelPair> interleaved;  ///< If set, there are no ports.

    /// The address that UDP comes from, if it is not the one that the client connected to. It is parsed only if it is
    /// that of one host, in digits.
    std::string source;

    bool srtp = false;  ///< The profile is RTP/SAVP, which is only for UDP.

    bool operator==(const Transport&) const = default;
};

/// The first of the listed transports that plays in one of those two ways, and that passes the test if there is one.
std::optional<Transport> parse_transport(std::string_view text, bool (*is_acceptable)(const Transport&) = nullptr);
std::string write(const Transport& transport);

/// What the first packet after a PLAY carries.
struct RtpInfo {
    std::string url;
    rtp::SequenceNumber sequence;
    rtp::Timestamp timestamp;
    std::optional<rtp::Ssrc> ssrc;  ///< If it is not the one that SETUP gave.

    bool operator==(const RtpInfo&) const = default;
};

std::optional<RtpInfo> parse_rtp_info(std::string_view text);
std::string write(const RtpInfo& info);

/// A stretch of normal play time. It is written to the microsecond, so each sample has its own spelling.
struct Range {
    std::optional<SampleIndex> start = 0;  ///< Unset for "now": wherever the stream is.
    std::optional<SampleIndex> end;

    bool operator==(const Range&) const = default;
};

/// Reads npt=START-[END], in seconds or H:MM:SS, up to `max_track_samples`.
std::optional<Range> parse_range(std::string_view text);
std::string write(const Range& range);

struct SessionField {
    std::string id;
    std::chrono::seconds timeout{60};

    bool operator==(const SessionField&) const = default;
};

std::optional<SessionField> parse_session(std::string_view text);
std::string write(const SessionField& session);

}  // namespace ghostnote::rtsp
