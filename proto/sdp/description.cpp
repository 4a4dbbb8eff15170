#include "proto/sdp/description.hpp"

#include <algorithm>
#include <vector>

#include <fmt/format.h>

#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "proto/header/facts.hpp"
#include "proto/rtsp/fields.hpp"

namespace ghostnote::sdp {
namespace {

constexpr std::string_view opus_encoding = "opus/48000/2";  // Even for mono.

// RFC 7587 allows neither, but senders write them.
constexpr std::string_view short_opus_encoding = "opus/48000";
constexpr std::string_view mono_opus_encoding = "opus/48000/1";

constexpr std::string_view artist_attribute = "a=x-ghostnote-artist:";
constexpr std::string_view album_attribute = "a=x-ghostnote-album:";
constexpr int ghostnote_version = 1;
constexpr std::uint8_t max_payload_type = 127;

/// The lines before the first "m=", or those from one "m=" to the next.
using Block = std::vector<std::string_view>;

std::vector<Block> split_blocks(std::string_view text) {
    std::vector<Block> blocks(1);
    while (!text.empty()) {
        const std::string_view line = trim(take_until(text, '\n'));
        if (line.starts_with("m=")) {
            blocks.emplace_back();
        }
        blocks.back().push_back(line);
    }
    return blocks;
}

/// The rest of the first line that begins with `prefix`, or nothing.
std::string_view value(const Block& block, std::string_view prefix) {
    for (std::string_view line : block) {
        if (take_prefix(line, prefix)) {
            return line;
        }
    }
    return {};
}

struct OpusFormat {
    std::uint8_t payload_type = 0;
    int channels = 2;
};

std::optional<OpusFormat> opus_format(const Block& media) {
    for (std::string_view line : media) {
        if (take_prefix(line, "a=rtpmap:")) {
            const auto type = parse_integer<std::uint8_t>(take_until(line, ' '));
            const auto is = [&](std::string_view encoding) { return equal_ignoring_case(trim(line), encoding); };
            if (type && *type <= max_payload_type &&
                (is(opus_encoding) || is(short_opus_encoding) || is(mono_opus_encoding))) {
                return OpusFormat{*type, is(mono_opus_encoding) ? 1 : 2};
            }
        }
    }
    return std::nullopt;
}

/// Null if there is none.
const Block* find_opus_stream(const std::vector<Block>& blocks) {
    const auto found = std::ranges::find_if(
        blocks, [](const Block& media) { return opus_format(media) && !value(media, "m=audio ").empty(); });
    return found == blocks.end() ? nullptr : &*found;
}

void read_ghostnote_attribute(const Block& media, Description& description) {
    const std::string_view list = value(media, fmt::format("a=x-ghostnote:{} ", ghostnote_version));
    const auto number = [&](std::string_view name) {
        return parse_integer<std::uint16_t>(find_parameter(list, name).value_or("")).value_or(0);
    };
    description.header_parts = number("parts");
    description.live = number("live") == 1;
    description.in_band = number("in-band") == 1;
    description.pre_skip = number("pre-skip");
    description.checksum = parse_integer<std::uint32_t>(find_parameter(list, "checksum").value_or(""), 16).value_or(0);
}

Description read_stream(const Block& session, const Block& media) {
    const auto [payload_type, channels] = opus_format(media).value_or(OpusFormat());
    const std::string_view format = value(media, fmt::format("a=fmtp:{} ", payload_type));
    const auto stereo = find_parameter(format, "sprop-stereo");
    Description description{
        .title = std::string(value(session, "s=")),
        .payload_type = payload_type,
        .channels = stereo == "1"   ? 2
                    : stereo == "0" ? 1
                                    : channels,
        .control = std::string(value(media, "a=control:")),
        .credits = printable_credits(value(session, artist_attribute), value(session, album_attribute))};
    if (const auto range = rtsp::parse_range(value(session, "a=range:"))) {
        description.samples = range->end;
    }
    read_ghostnote_attribute(media, description);
    return description;
}

/// No line at all for a credit that is not known.
std::string credit_line(std::string_view attribute, std::string_view text) {
    return text.empty() ? "" : fmt::format("{}{}\r\n", attribute, printable(text, max_title_bytes));
}

bool is_ip6(std::string_view address) {
    return address.find(':') != std::string_view::npos;
}

/// Such as "IN IP6 ::1". A zone is left out, since it names an interface of one host.
std::string address_field(std::string_view address) {
    return fmt::format("IN {} {}", is_ip6(address) ? "IP6" : "IP4", printable(address.substr(0, address.find('%'))));
}

/// An IPv4 group must have a TTL, and no other address may (RFC 8866, section 5.7).
std::string connection_field(const Destination& destination) {
    std::string_view rest = destination.address;
    const int first_byte = parse_integer<std::uint8_t>(take_until(rest, '.')).value_or(0);
    const bool is_ip4_group = first_byte >= 224 && first_byte <= 239;
    return address_field(destination.address) + (is_ip4_group ? fmt::format("/{}", destination.ttl) : "");
}

}  // namespace

std::string write(const Description& description, std::string_view address,
                  const std::optional<Destination>& destination) {
    const Destination to = destination.value_or(Destination{is_ip6(address) ? "::" : "0.0.0.0"});
    const auto control_line = [&](std::string_view url) {
        return destination ? "" : fmt::format("a=control:{}\r\n", printable(url));
    };
    return fmt::format(
        "v=0\r\n"
        "o=- 0 0 {origin}\r\n"
        "s={title}\r\n"
        "c={connection}\r\n"
        "t=0 0\r\n"
        "{session_control}"
        "a=range:{range}\r\n"
        "{artist}{album}"
        "m=audio {port} RTP/AVP {type}\r\n"
        "a=rtpmap:{type} {encoding}\r\n"
        "a=fmtp:{type} sprop-stereo={stereo}\r\n"
        "a=ptime:{packet_ms}\r\n"
        "{control}"
        "a=x-ghostnote:{version} parts={parts};pre-skip={pre_skip};checksum={checksum:08x}{live}{in_band}\r\n",
        fmt::arg("origin", address_field(address)),
        fmt::arg("title", description.title.empty() ? "-" : printable(description.title, max_title_bytes)),
        fmt::arg("connection", connection_field(to)), fmt::arg("session_control", control_line("*")),
        fmt::arg("port", to.port), fmt::arg("range", rtsp::write(rtsp::Range{.end = description.samples})),
        fmt::arg("artist", credit_line(artist_attribute, description.credits.artist)),
        fmt::arg("album", credit_line(album_attribute, description.credits.album)),
        fmt::arg("type", description.payload_type), fmt::arg("encoding", opus_encoding),
        fmt::arg("stereo", description.channels == 2 ? 1 : 0), fmt::arg("packet_ms", frame_duration.count()),
        fmt::arg("control", control_line(description.control)), fmt::arg("version", ghostnote_version),
        fmt::arg("parts", description.header_parts), fmt::arg("pre_skip", description.pre_skip),
        fmt::arg("checksum", description.checksum), fmt::arg("live", description.live ? ";live=1" : ""),
        fmt::arg("in_band", description.in_band ? ";in-band=1" : ""));
}

std::optional<Description> parse(std::string_view text) {
    const std::vector<Block> blocks = split_blocks(text);
    const Block* media = find_opus_stream(blocks);
    return media != nullptr ? std::optional(read_stream(blocks.front(), *media)) : std::nullopt;
}

std::optional<Destination> parse_destination(std::string_view text) {
    const std::vector<Block> blocks = split_blocks(text);
    const Block* media = find_opus_stream(blocks);
    if (media == nullptr) {
        return std::nullopt;
    }
    std::string_view line = value(*media, "m=audio ");  // PORT[/COUNT] PROFILE TYPE...
    std::string_view ports = take_until(line, ' ');
    const std::uint16_t port = parse_integer<std::uint16_t>(take_until(ports, '/')).value_or(0);

    std::string_view connection = value(value(*media, "c=IN ").empty() ? blocks.front() : *media, "c=IN ");
    take_until(connection, ' ');  // FAMILY ADDRESS[/TTL][/COUNT]
    const std::string_view address = trim(take_until(connection, '/'));
    if (port == 0 || address.empty() || !line.starts_with("RTP/AVP")) {
        return std::nullopt;
    }
    const auto ttl = is_ip6(address) ? std::nullopt : parse_integer<std::uint8_t>(take_until(connection, '/'));
    return Destination{std::string(address), port, ttl.value_or(1)};
}

}  // namespace ghostnote::sdp
