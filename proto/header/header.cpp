#include "proto/header/header.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "proto/header/part.hpp"

namespace ghostnote {
namespace {

constexpr std::uint8_t plain_flag = 1;

/// The longest start of `text` that fits, without cutting a UTF-8 character in two.
std::string_view shortened(std::string_view text, std::size_t most_bytes) {
    std::size_t size = std::min(text.size(), most_bytes);
    while (size > 0 && size < text.size() && (static_cast<std::uint8_t>(text[size]) & 0xc0U) == 0x80) {
        --size;
    }
    return text.substr(0, size);
}

}  // namespace

std::string_view describe(PartStatus status) {
    switch (status) {
    case PartStatus::ok:
        return "it is in order";
    case PartStatus::unknown_kind:
        return "it is of an unknown kind";
    case PartStatus::newer_version:
        return "it is from a newer version of Ghostnote";
    case PartStatus::bad_checksum:
        return "its checksum is wrong";
    case PartStatus::malformed:
        break;
    }
    return "it is malformed";
}

Bytes write_facts(const TrackFacts& facts) {
    const std::string_view title = shortened(facts.title, max_title_bytes);
    Bytes body;
    ByteWriter out(body);
    out.u8(static_cast<std::uint8_t>(facts.channels));
    out.u8(facts.plain ? plain_flag : 0);
    out.u16(static_cast<std::uint16_t>(facts.pre_skip));
    out.u64(static_cast<std::uint64_t>(facts.samples));
    out.u32(static_cast<std::uint32_t>(facts.bitrate));
    out.u8(static_cast<std::uint8_t>(title.size()));
    body.insert(body.end(), title.begin(), title.end());
    return seal_part(PartKind::facts, body);
}

PartStatus read_facts(ByteView part, TrackFacts& facts) {
    const OpenedPart opened = open_part(part);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    if (opened.kind != PartKind::facts) {
        return PartStatus::unknown_kind;
    }
    ByteReader in(opened.body);
    TrackFacts read;
    read.channels = in.u8();
    read.plain = (in.u8() & plain_flag) != 0;
    read.pre_skip = in.u16();
    read.samples = static_cast<SampleIndex>(in.u64());
    read.bitrate = static_cast<int>(in.u32());
    const ByteView title = in.take(in.u8());
    read.title.assign(title.begin(), title.end());
    if (!in.ok() || read.channels < 1 || read.channels > max_channels || read.samples < 1 ||
        read.samples > max_track_samples || read.bitrate < 0) {
        return PartStatus::malformed;
    }
    facts = std::move(read);
    return PartStatus::ok;
}

Bytes write_codebook(const Codebook&) {
    return seal_part(PartKind::codebook, {});
}

Bytes write_section(const Section&) {
    return seal_part(PartKind::section, {});
}

PartStatus read_part(ByteView part, Guide&) {
    return open_part(part).status;
}

Beats read_beats(std::span<const Bytes>) {
    return {};
}

}  // namespace ghostnote
