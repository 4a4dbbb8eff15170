#include "proto/webrtc/offer.hpp"

#include <algorithm>
#include <optional>

#include <fmt/ranges.h>

#include "common/base/error.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"

namespace ghostnote::webrtc {
namespace {

/// The lines before the first "m=", or one "m=" line and those after it.
using Section = std::vector<std::string_view>;

std::vector<Section> split_sections(std::string_view text) {
    std::vector<Section> sections(1);
    while (!text.empty()) {
        const std::string_view line = trim(take_text_line(text));
        if (line.starts_with("m=")) {
            sections.emplace_back();
        }
        sections.back().push_back(line);
    }
    return sections;
}

/// What follows `prefix` in each line that begins with it.
std::vector<std::string_view> values_of(const Section& section, std::string_view prefix) {
    std::vector<std::string_view> values;
    for (std::string_view line : section) {
        if (take_prefix(line, prefix)) {
            values.push_back(line);
        }
    }
    return values;
}

std::string_view value_of(const Section& section, std::string_view prefix) {
    const auto values = values_of(section, prefix);
    return values.empty() ? "" : values.front();
}

bool has_line(const Section& section, std::string_view line) {
    return std::ranges::find(section, line) != section.end();
}

bool has_word(std::string_view words, std::string_view word) {
    while (!words.empty()) {
        if (take_until(words, ' ') == word) {
            return true;
        }
    }
    return false;
}

/// RTCP takes the numbers from 64 to 95 when it shares a port with RTP (RFC 5761, section 4).
std::optional<std::uint8_t> opus_type_in(const Section& section) {
    for (std::string_view map : values_of(section, "a=rtpmap:")) {
        const auto type = parse_integer<std::uint8_t>(take_until(map, ' '));
        if (type && (*type < 64 || (*type > 95 && *type < 128)) && lower_case(map).starts_with("opus/48000")) {
            return type;
        }
    }
    return std::nullopt;
}

Offer::Media read_media(const Section& section, const Section& session) {
    std::string_view words = section.front().substr(2);
    Offer::Media media{.kind = printable(take_until(words, ' '))};
    take_until(words, ' ');
    media.protocol = printable(take_until(words, ' '));
    const auto opus = opus_type_in(section);
    media.format = opus ? std::to_string(*opus) : printable(take_until(words, ' '));
    media.mid = printable(value_of(section, "a=mid:"));
    for (const std::string_view name : {"rtpmap", "fmtp"}) {
        const std::string prefix = fmt::format("a={}:{} ", name, media.format);
        if (const std::string_view value = value_of(section, prefix); !value.empty()) {
            media.format_lines += prefix + printable(value) + "\r\n";
        }
    }
    media.is_bundled = !media.mid.empty() && has_word(value_of(session, "a=group:BUNDLE "), media.mid);
    return media;
}

bool receives_opus(const Section& section) {
    return section.front().starts_with("m=audio ") && opus_type_in(section) && !has_line(section, "a=sendonly") &&
           !has_line(section, "a=inactive");
}

std::optional<Fingerprint> parse_fingerprint(std::string_view text) {
    if (!equal_ignoring_case(take_until(text, ' '), "sha-256")) {
        return std::nullopt;
    }
    Fingerprint fingerprint{};
    for (std::uint8_t& byte : fingerprint) {
        const auto value = parse_integer<std::uint8_t>(take_until(text, ':'), 16);
        if (!value) {
            return std::nullopt;
        }
        byte = *value;
    }
    return text.empty() ? std::optional(fingerprint) : std::nullopt;
}

/// `sections` are those where it may stand, the likeliest first.
Fingerprint find_fingerprint(const std::vector<const Section*>& sections) {
    for (const Section* section : sections) {
        for (const std::string_view value : values_of(*section, "a=fingerprint:")) {
            if (const auto fingerprint = parse_fingerprint(value)) {
                return *fingerprint;
            }
        }
    }
    throw Error("the offer has no SHA-256 fingerprint");
}

std::string transport_lines(const Answer& answer) {
    constexpr std::uint32_t best_host_priority = (126U << 24U) + (65535U << 8U) + 255U;
    std::string lines = fmt::format(
        "a=ice-ufrag:{}\r\na=ice-pwd:{}\r\na=fingerprint:sha-256 {:02X}\r\na=setup:passive\r\na=rtcp-mux\r\n",
        answer.ice_fragment, answer.ice_password, fmt::join(answer.fingerprint, ":"));
    for (std::size_t index = 0; index < answer.candidates.size(); ++index) {
        lines +=
            fmt::format("a=candidate:{} 1 udp {} {} {} typ host\r\n", index + 1, best_host_priority - (index << 8U),
                        answer.candidates[index].host, answer.candidates[index].port);
    }
    return lines + "a=end-of-candidates\r\n";
}

std::string opus_lines(const Offer& offer, rtp::Ssrc ssrc) {
    return fmt::format(
        "a=sendonly\r\na=rtpmap:{0} opus/48000/2\r\na=fmtp:{0} stereo=1;sprop-stereo=1\r\na=msid:ghostnote audio\r\n"
        "a=ssrc:{1} cname:ghostnote-{1:08x}\r\n",
        offer.payload_type, static_cast<std::uint32_t>(ssrc));
}

}  // namespace

Offer parse_offer(std::string_view text) {
    const std::vector<Section> sections = split_sections(text.substr(0, max_offer_bytes));
    if (text.size() > max_offer_bytes || sections.size() - 1 > max_media_sections) {
        throw Error("an offer may have {} bytes and {} media sections", max_offer_bytes, max_media_sections);
    }
    const Section& session = sections.front();
    const auto audio = std::find_if(sections.begin() + 1, sections.end(), receives_opus);
    if (!has_line(session, "v=0") || audio == sections.end()) {
        throw Error("this is not an SDP offer to receive Opus");
    }
    if (has_line(*audio, "a=setup:passive") || has_line(session, "a=setup:passive")) {
        throw Error("the player must be willing to begin the DTLS handshake");
    }
    Offer offer{.audio = static_cast<std::size_t>(audio - sections.begin() - 1),
                .payload_type = opus_type_in(*audio).value_or(0),
                .fingerprint = find_fingerprint({&*audio, &session, &sections[1]})};
    for (auto section = sections.begin() + 1; section != sections.end(); ++section) {
        offer.media.push_back(read_media(*section, session));
    }
    return offer;
}

/// A video section is left inactive, and is not refused: it may be the one whose transport the bundle uses.
std::string write_answer(const Offer& offer, const Answer& answer) {
    const Offer::Media& audio = offer.media[offer.audio];
    std::string bundle;
    std::string sections;
    for (const Offer::Media& media : offer.media) {
        const bool is_kept = &media == &audio || (audio.is_bundled && media.is_bundled && media.kind != "application");
        sections += fmt::format("m={} {} {} {}\r\nc=IN IP4 0.0.0.0\r\n", media.kind, is_kept ? 9 : 0, media.protocol,
                                media.format);
        sections += media.mid.empty() ? "" : "a=mid:" + media.mid + "\r\n";
        if (is_kept) {
            bundle += media.is_bundled ? ' ' + media.mid : "";
            sections += transport_lines(answer);
        }
        sections += &media == &audio ? opus_lines(offer, answer.ssrc) : "a=inactive\r\n" + media.format_lines;
    }
    return fmt::format("v=0\r\no=- {} 1 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\na=ice-lite\r\n{}{}",
                       static_cast<std::uint32_t>(answer.ssrc),
                       bundle.empty() ? "" : "a=group:BUNDLE" + bundle + "\r\n", sections);
}

}  // namespace ghostnote::webrtc
