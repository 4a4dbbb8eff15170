#include "proto/rtsp/fields.hpp"

#include <cmath>

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netinet/in.h>

#include "common/base/scan.hpp"
#include "proto/header/facts.hpp"

namespace ghostnote::rtsp {
namespace {

template <typename Integer>
std::optional<Integer> integer_parameter(std::string_view list, std::string_view name, int base = 10) {
    return parse_integer<Integer>(find_parameter(list, name).value_or(""), base);
}

std::optional<rtp::Ssrc> ssrc_parameter(std::string_view list) {
    const auto number = integer_parameter<std::uint32_t>(list, "ssrc", 16);
    return number ? std::optional(rtp::Ssrc{*number}) : std::nullopt;
}

std::string write_ssrc_parameter(std::optional<rtp::Ssrc> ssrc) {
    return ssrc ? fmt::format(";ssrc={:08X}", static_cast<std::uint32_t>(*ssrc)) : "";
}

/// Reads A-B, or A for A and the port after it.
std::optional<PortPair> ports_parameter(std::string_view list, std::string_view name) {
    std::string_view text = find_parameter(list, name).value_or("");
    const std::uint16_t rtp = parse_integer<std::uint16_t>(take_until(text, '-')).value_or(0);
    const std::uint16_t rtcp = text.empty() ? rtp + 1 : parse_integer<std::uint16_t>(text).value_or(0);
    return rtp != 0 && rtcp != 0 ? std::optional(PortPair{rtp, rtcp}) : std::nullopt;
}

/// Reads A-B, or A for A and the channel after it. With neither the choice is the server's.
std::optional<ChannelPair> channels_parameter(std::string_view list) {
    std::string_view text = find_parameter(list, "interleaved").value_or("0");
    const auto rtp = parse_integer<std::uint8_t>(take_until(text, '-'));
    const auto rtcp =
        text.empty() ? std::optional<std::uint8_t>(rtp.value_or(0) + 1) : parse_integer<std::uint8_t>(text);
    return rtp && rtcp ? std::optional(ChannelPair{*rtp, *rtcp}) : std::nullopt;
}

/// Not a name, which would have to be looked up, nor a group's address, nor the unspecified one.
bool is_one_host(const std::string& address) {
    in6_addr bytes{};
    const std::string as_ipv6 = address.find(':') == std::string::npos ? "::ffff:" + address : address;
    if (address.find('\0') != std::string::npos || ::inet_pton(AF_INET6, as_ipv6.c_str(), &bytes) != 1) {
        return false;
    }
    if (IN6_IS_ADDR_V4MAPPED(&bytes)) {
        const std::uint8_t network = bytes.s6_addr[12];
        return network > 0 && network < 224;
    }
    return !IN6_IS_ADDR_MULTICAST(&bytes) && !IN6_IS_ADDR_UNSPECIFIED(&bytes);
}

std::optional<Transport> parse_one_transport(std::string_view text) {
    const std::string_view profile = trim(take_until(text, ';'));
    const bool srtp = equal_ignoring_case(profile, "RTP/SAVP") || equal_ignoring_case(profile, "RTP/SAVP/UDP");
    const bool udp = srtp || equal_ignoring_case(profile, "RTP/AVP") || equal_ignoring_case(profile, "RTP/AVP/UDP");
    const std::string_view mode = find_parameter(text, "mode").value_or("play");
    const bool plays = equal_ignoring_case(mode, "play") || equal_ignoring_case(mode, "\"play\"");
    const auto client_ports = udp ? ports_parameter(text, "client_port") : std::nullopt;
    const auto channels = equal_ignoring_case(profile, "RTP/AVP/TCP") ? channels_parameter(text) : std::nullopt;
    if (!plays || (!client_ports && !channels) || find_parameter(text, "multicast")) {
        return std::nullopt;
    }
    Transport transport{.interleaved = channels, .srtp = srtp};
    if (client_ports) {
        transport.client_ports = *client_ports;
        transport.server_ports = ports_parameter(text, "server_port");
        const std::string source(find_parameter(text, "source").value_or(""));
        transport.source = is_one_host(source) ? source : "";
    }
    transport.ssrc = ssrc_parameter(text);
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

std::optional<Transport> parse_transport(std::string_view text, bool (*is_acceptable)(const Transport&)) {
    while (!text.empty()) {
        if (auto transport = parse_one_transport(take_until(text, ','));
            transport && (is_acceptable == nullptr || is_acceptable(*transport))) {
            return transport;
        }
    }
    return std::nullopt;
}

std::string write(const Transport& transport) {
    const auto& channels = transport.interleaved;
    const PortPair& ports = transport.client_ports;
    std::string text = channels ? fmt::format("RTP/AVP/TCP;unicast;interleaved={}-{}", channels->rtp, channels->rtcp)
                                : fmt::format("{};unicast;client_port={}-{}",
                                              transport.srtp ? "RTP/SAVP" : "RTP/AVP/UDP", ports.rtp, ports.rtcp);
    if (transport.server_ports) {
        text += fmt::format(";server_port={}-{}", transport.server_ports->rtp, transport.server_ports->rtcp);
    }
    if (!transport.source.empty()) {
        text += ";source=" + transport.source;
    }
    return text + write_ssrc_parameter(transport.ssrc);
}

std::optional<RtpInfo> parse_rtp_info(std::string_view text) {
    const auto sequence = integer_parameter<std::uint16_t>(text, "seq");
    const auto timestamp = integer_parameter<std::uint32_t>(text, "rtptime");
    if (!sequence || !timestamp) {
        return std::nullopt;
    }
    return RtpInfo{
        std::string(find_parameter(text, "url").value_or("")), {*sequence}, {*timestamp}, ssrc_parameter(text)};
}

std::string write(const RtpInfo& info) {
    return fmt::format("url={};seq={};rtptime={}{}", info.url, info.sequence.value, info.timestamp.value,
                       write_ssrc_parameter(info.ssrc));
}

std::optional<Range> parse_range(std::string_view text) {
    std::string_view times = find_parameter(text, "npt").value_or("");
    if (times.find('-') == std::string_view::npos) {
        return std::nullopt;
    }
    const std::string_view from = take_until(times, '-');
    const auto start = parse_play_time(from);
    const auto end = parse_play_time(times);
    if ((!start && !from.empty() && from != "now") || (!times.empty() && (!end || end < start))) {
        return std::nullopt;
    }
    return Range{start, end};
}

std::string write(const Range& range) {
    return fmt::format("npt={}-{}", range.start ? write_play_time(*range.start) : "now",
                       range.end ? write_play_time(*range.end) : "");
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
