#include "proto/header/header.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "common/base/checksum.hpp"
#include "common/base/text.hpp"
#include "proto/header/frame_code.hpp"

namespace ghostnote {
namespace {

constexpr std::uint16_t magic = 0x474e;  // "GN"
constexpr std::uint8_t version = 1;
constexpr std::size_t checksum_bytes = 4;

constexpr std::uint8_t plain_flag = 1;
constexpr float pcm_full_scale = 32767;

/// The longest start of `text` that fits, without cutting a UTF-8 character in two.
std::string_view shortened(std::string_view text, std::size_t most_bytes) {
    std::size_t size = std::min(text.size(), most_bytes);
    while (size > 0 && size < text.size() && (static_cast<std::uint8_t>(text[size]) & 0xc0U) == 0x80) {
        --size;
    }
    return text.substr(0, size);
}

void write_text(std::string_view text, ByteWriter& out) {
    const std::string_view kept = shortened(text, max_title_bytes);
    out.u8(static_cast<std::uint8_t>(kept.size()));
    out.append(bytes_of(kept));
}

std::string_view read_text(ByteReader& in) {
    return text_of(in.take(in.u8()));
}

/// The length that the part at the start of `bytes` claims to have.
std::size_t first_part_bytes(ByteView bytes) {
    ByteReader in(bytes);
    in.u32();  // The magic, the version and the kind.
    return in.u16() + part_overhead_bytes;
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

Bytes seal_part(PartKind kind, ByteView body) {
    Bytes part;
    part.reserve(body.size() + part_overhead_bytes);
    ByteWriter out(part);
    out.u16(magic);
    out.u8(version);
    out.u8(static_cast<std::uint8_t>(kind));
    out.u16(static_cast<std::uint16_t>(body.size()));
    out.append(body);
    out.u32(crc32(part));
    return part;
}

OpenedPart open_part(ByteView part, PartKind kind) {
    ByteReader in(part);
    const bool is_ours = in.u16() == magic;
    const std::uint8_t its_version = in.u8();
    const auto its_kind = static_cast<PartKind>(in.u8());
    const ByteView body = in.take(in.u16());
    const std::uint32_t its_checksum = in.u32();
    if (!is_ours || !in.ok() || !in.rest().empty() || its_version == 0) {
        return {.status = PartStatus::malformed};
    }
    if (its_checksum != crc32(part.first(part.size() - checksum_bytes))) {
        return {.status = PartStatus::bad_checksum};
    }
    if (its_version > version) {
        return {.status = PartStatus::newer_version};
    }
    if (its_kind != kind) {
        return {.status = PartStatus::unknown_kind};
    }
    return {.status = PartStatus::ok, .body = body};
}

Bytes write_facts(const TrackFacts& facts) {
    Bytes body;
    ByteWriter out(body);
    out.u8(static_cast<std::uint8_t>(facts.channels));
    out.u8(facts.plain ? plain_flag : 0);
    out.u16(static_cast<std::uint16_t>(facts.pre_skip));
    out.u64(static_cast<std::uint64_t>(facts.samples));
    out.u32(static_cast<std::uint32_t>(facts.bitrate));
    write_text(facts.title, out);
    return seal_part(PartKind::facts, body);
}

PartStatus read_facts(ByteView part, TrackFacts& facts) {
    const OpenedPart opened = open_part(part, PartKind::facts);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    ByteReader in(opened.body);
    TrackFacts read;
    read.channels = in.u8();
    read.plain = (in.u8() & plain_flag) != 0;
    read.pre_skip = in.u16();
    read.samples = static_cast<SampleIndex>(in.u64());
    read.bitrate = static_cast<int>(in.u32());
    read.title = read_text(in);
    if (!in.ok() || read.channels < 1 || read.channels > max_channels || read.samples < 1 ||
        read.samples > max_track_samples || read.bitrate < 0) {
        return PartStatus::malformed;
    }
    read.credits = std::move(facts.credits);
    facts = std::move(read);
    return PartStatus::ok;
}

Bytes write_codebook(const Codebook& codebook, const std::optional<CompactTexture>& texture) {
    Bytes body;
    ByteWriter out(body);
    out.u16(static_cast<std::uint16_t>(codebook.size()));
    for (const BeatParameters& entry : codebook) {
        pack(entry, out);
    }
    if (texture) {
        pack(*texture, out);
    }
    return seal_part(PartKind::codebook, body);
}

PartStatus read_codebook(ByteView part, Codebook& codebook, std::optional<CompactTexture>* texture) {
    const OpenedPart opened = open_part(part, PartKind::codebook);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    ByteReader in(opened.body);
    const std::size_t count = in.u16();
    if (!in.ok() || count > max_codebook_entries || in.rest().size() < count * packed_beat_bytes) {
        return PartStatus::malformed;
    }
    codebook.resize(count);
    std::ranges::generate(codebook, [&in] { return unpack_beat(in); });
    if (texture != nullptr) {
        *texture = in.rest().size() >= packed_texture_bytes ? std::optional(unpack_texture(in)) : std::nullopt;
    }
    return PartStatus::ok;
}

Bytes write_pcm_entry(const PcmEntry& entry) {
    Bytes body{entry.entry};
    for (const float sample : entry.samples) {
        ByteWriter(body).u16(static_cast<std::uint16_t>(std::lround(std::clamp(sample, -1.0F, 1.0F) * pcm_full_scale)));
    }
    return seal_part(PartKind::pcm_entry, body);
}

PartStatus read_pcm_entry(ByteView part, PcmEntry& entry) {
    const OpenedPart opened = open_part(part, PartKind::pcm_entry);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    if (opened.body.size() < 1 + sizeof(std::int16_t) * beat_samples) {
        return PartStatus::malformed;
    }
    ByteReader in(opened.body);
    entry.entry = in.u8();
    std::ranges::generate(entry.samples, [&in] { return static_cast<std::int16_t>(in.u16()) / pcm_full_scale; });
    return PartStatus::ok;
}

Bytes write_cues(std::span<const Cue> cues) {
    const std::size_t count = std::min(cues.size(), max_cues);
    Bytes body;
    ByteWriter out(body);
    out.u8(static_cast<std::uint8_t>(count));
    for (const Cue& cue : cues.first(count)) {
        out.u64(static_cast<std::uint64_t>(cue.start));
        out.u64(static_cast<std::uint64_t>(cue.samples));
        write_text(cue.title, out);
        write_text(cue.credits.artist, out);
        write_text(cue.credits.album, out);
    }
    return seal_part(PartKind::cues, body);
}

PartStatus read_cues(ByteView part, std::vector<Cue>& cues) {
    const OpenedPart opened = open_part(part, PartKind::cues);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    ByteReader in(opened.body);
    const std::size_t count = in.u8();
    if (!in.ok() || count > max_cues) {
        return PartStatus::malformed;
    }
    std::vector<Cue> read(count);
    SampleIndex earliest = 0;
    for (Cue& cue : read) {
        cue.start = static_cast<SampleIndex>(in.u64());
        cue.samples = static_cast<SampleIndex>(in.u64());
        cue.title = printable(read_text(in), max_title_bytes);
        const std::string_view artist = read_text(in);
        cue.credits = printable_credits(artist, read_text(in));
        if (!in.ok() || cue.start < earliest || cue.start > max_cue_start || cue.samples < 0 ||
            cue.samples > max_track_samples) {
            return PartStatus::malformed;
        }
        earliest = cue.start;
    }
    cues = std::move(read);
    return PartStatus::ok;
}

Bytes write_section(const SectionCodes& codes) {
    const Bytes frames = encode_frames(std::span(codes.frames).first(codes.frame_count));
    Bytes body;
    ByteWriter out(body);
    out.u32(codes.index);
    out.u16(static_cast<std::uint16_t>(codes.frame_count));
    out.u8(codes.scale.floor_below_db);
    out.u8(codes.scale.step_tenths_db);
    out.u16(static_cast<std::uint16_t>(frames.size()));
    out.append(frames);
    out.u8(codes.texture ? packed_texture_bytes : 0);
    if (codes.texture) {
        pack(*codes.texture, out);
    }
    return seal_part(PartKind::section, body);
}

PartStatus read_section(ByteView part, SectionCodes& codes) {
    const OpenedPart opened = open_part(part, PartKind::section);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    ByteReader in(opened.body);
    const std::uint32_t index = in.u32();
    const int frame_count = in.u16();
    const LevelScale scale{.floor_below_db = in.u8(), .step_tenths_db = in.u8()};
    const ByteView frames = in.take(in.u16());
    ByteReader texture(in.take(in.u8()));
    if (!in.ok() || frame_count < 1 || frame_count > section_frames || scale.step_tenths_db == 0) {
        return PartStatus::malformed;
    }
    codes.index = index;
    codes.frame_count = frame_count;
    codes.scale = scale;
    codes.texture =
        texture.rest().size() >= packed_texture_bytes ? std::optional(unpack_texture(texture)) : std::nullopt;
    decode_frames(frames, std::span(codes.frames).first(frame_count));
    std::ranges::fill(std::span(codes.frames).subspan(frame_count), FrameCodes{});
    return PartStatus::ok;
}

PartStatus read_section(ByteView part, Section& section) {
    SectionCodes codes;
    const PartStatus status = read_section(part, codes);
    if (status == PartStatus::ok) {
        dequantise(codes, section);
    }
    return status;
}

Bytes write_live_section(ByteView codebook, ByteView section) {
    Bytes both(codebook.begin(), codebook.end());
    ByteWriter(both).append(section);
    return both;
}

PartStatus read_live_section(ByteView bytes, LiveSection& live) {
    const std::size_t first = first_part_bytes(bytes);
    const std::size_t codebook_bytes = first < bytes.size() ? first : 0;
    live.has_codebook = read_codebook(bytes.first(codebook_bytes), live.codebook) == PartStatus::ok;
    return read_section(bytes.subspan(codebook_bytes), live.section);
}

}  // namespace ghostnote
