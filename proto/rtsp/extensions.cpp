#include "proto/rtsp/extensions.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "common/base/base64.hpp"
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
    const auto has = [text](std::string_view word) { return find_parameter(text, word).has_value(); };
    const auto reserve = parse_integer<FrameIndex>(find_parameter(text, "reserve").value_or(""));
    const bool adapts = has("nack") && has("ccfb");
    return {.retransmission = has("nack"),
            .redundancy = has("fec"),
            .reports_arrivals = adapts,
            .lower_rates = adapts && has("rates"),
            .reserve_frames = adapts ? std::clamp<FrameIndex>(reserve.value_or(0), 0, max_reserve_frames) : 0,
            .coded_parities = has("fec") && has("coded"),
            .in_band = has("in-band")};
}

std::string write(const Recover& recover) {
    std::string text;
    const auto add = [&text](bool wanted, std::string_view word) {
        text.append(wanted && !text.empty() ? ";" : "").append(wanted ? word : "");
    };
    add(recover.retransmission, "nack");
    add(recover.redundancy, "fec");
    add(recover.reports_arrivals, "ccfb");
    add(recover.lower_rates, "rates");
    add(recover.reserve_frames > 0, fmt::format("reserve={}", recover.reserve_frames));
    add(recover.coded_parities, "coded");
    add(recover.in_band, "in-band");
    return text.empty() ? "none" : text;
}

std::optional<srtp::Keys> parse_keys(std::string_view text) {
    const auto read = [text](std::string_view name, srtp::MasterKey& key) {
        const Bytes bytes = from_base64(find_parameter(text, name).value_or("")).value_or(Bytes());
        std::copy_n(bytes.begin(), std::min(bytes.size(), key.size()), key.begin());
        return bytes.size() == key.size();
    };
    srtp::Keys keys;
    const bool is_whole =
        find_parameter(text, "suite") == srtp::suite && read("server", keys.server) && read("client", keys.client);
    return is_whole && keys.server != keys.client ? std::optional(keys) : std::nullopt;
}

std::string write(const srtp::Keys& keys) {
    return fmt::format("suite={};server={};client={}", srtp::suite, to_base64(keys.server), to_base64(keys.client));
}

std::optional<Resume> parse_resume(std::string_view text) {
    const auto frame = parse_integer<FrameIndex>(find_parameter(text, "frame").value_or(""));
    const auto timestamp = parse_integer<std::uint32_t>(find_parameter(text, "rtptime").value_or(""));
    return frame && timestamp ? std::optional(Resume{*frame, {*timestamp}}) : std::nullopt;
}

std::string write(const Resume& resume) {
    return fmt::format("frame={};rtptime={}", resume.frame, resume.timestamp.value);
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
