#include "proto/rtsp/extensions.hpp"

#include <fmt/format.h>

#include "common/base/scan.hpp"

namespace ghostnote::rtsp {
namespace {

constexpr std::string_view part_parameter = "x-ghostnote-part-";

}  // namespace

std::string write_part_request(std::size_t number) {
    return fmt::format("{}{}\r\n", part_parameter, number);
}

std::optional<std::size_t> parse_part_request(std::string_view body) {
    body = trim(body);
    return take_prefix(body, part_parameter) ? parse_integer<std::size_t>(body) : std::nullopt;
}

Recover parse_recover(std::string_view text) {
    return {.retransmission = find_parameter(text, "nack").has_value(),
            .redundancy = find_parameter(text, "fec").has_value()};
}

std::string write(const Recover& recover) {
    if (recover.retransmission) {
        return recover.redundancy ? "nack;fec" : "nack";
    }
    return recover.redundancy ? "fec" : "none";
}

std::optional<SentBytes> parse_sent_bytes(std::string_view text) {
    const auto count = [&](std::string_view name) {
        return parse_integer<std::uint64_t>(find_parameter(text, name).value_or(""));
    };
    const auto audio = count("audio");
    const auto header = count("header");
    const auto redundancy = count("redundancy");
    return audio && header && redundancy ? std::optional(SentBytes{*audio, *header, *redundancy}) : std::nullopt;
}

std::string write(const SentBytes& bytes) {
    return fmt::format("audio={};header={};redundancy={}", bytes.audio, bytes.header, bytes.redundancy);
}

}  // namespace ghostnote::rtsp
