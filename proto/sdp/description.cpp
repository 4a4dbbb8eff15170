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

std::optional<std::uint8_t> opus_payload_type(const Block& media) {
    for (std::string_view line : media) {
        if (take_prefix(line, "a=rtpmap:")) {
            const auto type = parse_integer<std::uint8_t>(take_until(line, ' '));
            if (type && *type <= max_payload_type && equal_ignoring_case(line, opus_encoding)) {
                return type;
            }
        }
    }
    return std::nullopt;
}

/// Null if there is none.
const Block* find_opus_stream(const std::vector<Block>& blocks) {
    const auto found = std::ranges::find_if(
        blocks, [](const Block& media) { return opus_payload_type(media) && !value(media, "m=audio ").empty(); });
    return found == blocks.end() ? nullptr : &*found;
}

void read_ghostnote_attribute(const Block& media, Description& description) {
    const std::string_view list = value(media, fmt::format("a=x-ghostnote:{} ", ghostnote_version));
    const auto number = [&](std::string_view name) {
        return parse_integer<std::uint16_t>(find_parameter(list, name).value_or("")).value_or(0);
    };
    description.header_parts = number("parts");
    description.live = number("live") == 1;
    description.pre_skip = number("pre-skip");
    description.checksum = parse_integer<std::uint32_t>(find_parameter(list, "checksum").value_or(""), 16).value_or(0);
}

Description read_stream(const Block& session, const Block& media) {
    const std::uint8_t payload_type = opus_payload_type(media).value_or(0);
    const std::string_view format = value(media, fmt::format("a=fmtp:{} ", payload_type));
    Description description{
        .title = std::string(value(session, "s=")),
        .payload_type = payload_type,
        .channels = find_parameter(format, "sprop-stereo") == "1" ? 2 : 1,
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

}  // namespace

std::string write(const Description& description, std::string_view address) {
    const bool ip6 = address.find(':') != std::string_view::npos;
    return fmt::format(
        "v=0\r\n"
        "o=- 0 0 IN {family} {address}\r\n"
        "s={title}\r\n"
        "c=IN {family} {any_address}\r\n"
        "t=0 0\r\n"
        "a=control:*\r\n"
        "a=range:{range}\r\n"
        "{artist}{album}"
        "m=audio 0 RTP/AVP {type}\r\n"
        "a=rtpmap:{type} {encoding}\r\n"
        "a=fmtp:{type} sprop-stereo={stereo}\r\n"
        "a=ptime:{packet_ms}\r\n"
        "a=control:{control}\r\n"
        "a=x-ghostnote:{version} parts={parts};pre-skip={pre_skip};checksum={checksum:08x}{live}\r\n",
        fmt::arg("family", ip6 ? "IP6" : "IP4"), fmt::arg("address", address),
        fmt::arg("title", description.title.empty() ? "-" : printable(description.title, max_title_bytes)),
        fmt::arg("any_address", ip6 ? "::" : "0.0.0.0"),
        fmt::arg("range", rtsp::write(rtsp::Range{.end = description.samples})),
        fmt::arg("artist", credit_line(artist_attribute, description.credits.artist)),
        fmt::arg("album", credit_line(album_attribute, description.credits.album)),
        fmt::arg("type", description.payload_type), fmt::arg("encoding", opus_encoding),
        fmt::arg("stereo", description.channels == 2 ? 1 : 0), fmt::arg("packet_ms", frame_duration.count()),
        fmt::arg("control", printable(description.control)), fmt::arg("version", ghostnote_version),
        fmt::arg("parts", description.header_parts), fmt::arg("pre_skip", description.pre_skip),
        fmt::arg("checksum", description.checksum), fmt::arg("live", description.live ? ";live=1" : ""));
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
    take_until(connection, ' ');  // FAMILY ADDRESS[/TTL]
    const std::string_view address = trim(take_until(connection, '/'));
    if (port == 0 || address.empty() || !line.starts_with("RTP/AVP")) {
        return std::nullopt;
    }
    return Destination{std::string(address), port};
}

}  // namespace ghostnote::sdp
