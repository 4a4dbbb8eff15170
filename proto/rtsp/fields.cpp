#include "proto/rtsp/fields.hpp"

#include <cmath>

#include <fmt/core.h>

#include "common/base/scan.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote::rtsp {
namespace {

template <typename Integer>
std::optional<Integer> integer_parameter(std::string_view list, std::string_view name, int base = 10) {
    return parse_integer<Integer>(find_parameter(list, name).value_or(""), base);
}

/// Reads A-B, or A for A and the port after it.
std::optional<PortPair> ports_parameter(std::string_view list, std::string_view name) {
    std::string_view text = find_parameter(list, name).value_or("");
    const std::uint16_t rtp = parse_integer<std::uint16_t>(take_until(text, '-')).value_or(0);
    const std::uint16_t rtcp = text.empty() ? rtp + 1 : parse_integer<std::uint16_t>(text).value_or(0);
    return rtp != 0 && rtcp != 0 ? std::optional(PortPair{rtp, rtcp}) : std::nullopt;
}

std::optional<Transport> parse_one_transport(std::string_view text) {
    const std::string_view profile = trim(take_until(text, ';'));
    const bool udp = equal_ignoring_case(profile, "RTP/AVP") || equal_ignoring_case(profile, "RTP/AVP/UDP");
    const std::string_view mode = find_parameter(text, "mode").value_or("play");
    const bool plays = equal_ignoring_case(mode, "play") || equal_ignoring_case(mode, "\"play\"");
    const auto client_ports = ports_parameter(text, "client_port");
    if (!udp || !plays || !client_ports || find_parameter(text, "multicast")) {
        return std::nullopt;
    }
    Transport transport{*client_ports, ports_parameter(text, "server_port")};
    if (const auto ssrc = integer_parameter<std::uint32_t>(text, "ssrc", 16)) {
        transport.ssrc = rtp::Ssrc{*ssrc};
    }
    return transport;
}

std::optional<SampleIndex> parse_play_time(std::string_view text) {
    double seconds = 0;
    do {
        const auto value = parse_real(take_until(text, ':'));
        if (!value || *value < 0) {
            return std::nullopt;
        }
        seconds = 60 * seconds + *value;
    } while (!text.empty());
    const double samples = std::round(seconds * sample_rate);
    return samples <= max_track_samples ? std::optional(static_cast<SampleIndex>(samples)) : std::nullopt;
}

std::string write_play_time(SampleIndex samples) {
    return fmt::format("{:.6f}", static_cast<double>(samples) / sample_rate);
}

}  // namespace

std::optional<Transport> parse_transport(std::string_view text) {
    while (!text.empty()) {
        if (const auto transport = parse_one_transport(take_until(text, ','))) {
            return transport;
        }
    }
    return std::nullopt;
}

std::string write(const Transport& transport) {
    std::string text =
        fmt::format("RTP/AVP/UDP;unicast;client_port={}-{}", transport.client_ports.rtp, transport.client_ports.rtcp);
    if (transport.server_ports) {
        text += fmt::format(";server_port={}-{}", transport.server_ports->rtp, transport.server_ports->rtcp);
    }
    if (transport.ssrc) {
        text += fmt::format(";ssrc={:08X}", static_cast<std::uint32_t>(*transport.ssrc));
    }
    return text;
}

std::optional<RtpInfo> parse_rtp_info(std::string_view text) {
    const auto sequence = integer_parameter<std::uint16_t>(text, "seq");
    const auto timestamp = integer_parameter<std::uint32_t>(text, "rtptime");
    if (!sequence || !timestamp) {
        return std::nullopt;
    }
    return RtpInfo{std::string(find_parameter(text, "url").value_or("")), {*sequence}, {*timestamp}};
}

std::string write(const RtpInfo& info) {
    return fmt::format("url={};seq={};rtptime={}", info.url, info.sequence.value, info.timestamp.value);
}

std::optional<Range> parse_range(std::string_view text) {
    std::string_view times = find_parameter(text, "npt").value_or("");
    if (times.find('-') == std::string_view::npos) {
        return std::nullopt;
    }
    const std::string_view from = take_until(times, '-');
    const auto start = from.empty() || from == "now" ? 0 : parse_play_time(from);
    const auto end = parse_play_time(times);
    if (!start || (!times.empty() && (!end || *end < *start))) {
        return std::nullopt;
    }
    return Range{*start, end};
}

std::string write(const Range& range) {
    return fmt::format("npt={}-{}", write_play_time(range.start), range.end ? write_play_time(*range.end) : "");
}

std::optional<SessionField> parse_session(std::string_view text) {
    SessionField session{std::string(trim(take_until(text, ';')))};
    if (const auto seconds = integer_parameter<std::uint16_t>(text, "timeout"); seconds && *seconds > 0) {
        session.timeout = std::chrono::seconds(*seconds);
    }
    return session.id.empty() ? std::nullopt : std::optional(session);
}

std::string write(const SessionField& session) {
    return fmt::format("{};timeout={}", session.id, session.timeout.count());
}

}  // namespace ghostnote::rtsp
