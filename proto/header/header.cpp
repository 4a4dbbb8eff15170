#include "proto/header/header.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/base/error.hpp"
#include "common/model/beat_packing.hpp"
#include "proto/header/frame_code.hpp"
#include "proto/header/part.hpp"

namespace ghostnote {
namespace {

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

PartStatus read_codebook(ByteReader in, Guide& guide) {
    const std::size_t count = in.u16();
    if (!in.ok() || count > max_codebook_entries || in.rest().size() < count * packed_beat_bytes) {
        return PartStatus::malformed;
    }
    std::array<BeatParameters, max_codebook_entries> entries;
    std::generate_n(entries.begin(), count, [&in] { return unpack_beat(in); });
    guide.set_codebook(std::span(entries).first(count));
    return PartStatus::ok;
}

PartStatus read_pcm_entry(ByteReader in, Guide& guide) {
    const std::size_t entry = in.u8();
    if (in.rest().size() < sizeof(std::int16_t) * beat_samples) {
        return PartStatus::malformed;
    }
    for (float& sample : guide.add_pcm_entry(entry)) {
        sample = static_cast<std::int16_t>(in.u16()) / pcm_full_scale;
    }
    return PartStatus::ok;
}

PartStatus read_section(ByteReader in, Guide& guide) {
    Section section;
    section.index = in.u32();
    section.frame_count = in.u16();
    section.scale.floor_below_db = in.u8();
    section.scale.step_tenths_db = in.u8();
    const ByteView frames = in.take(in.u16());
    if (ByteReader texture(in.take(in.u8())); texture.rest().size() >= packed_texture_bytes) {
        section.texture = unpack_texture(texture);
    }
    if (!in.ok() || section.frame_count < 1 || section.frame_count > section_frames ||
        section.scale.step_tenths_db == 0) {
        return PartStatus::malformed;
    }
    decode_frames(frames, std::span(section.frames).first(section.frame_count));
    guide.add(section);
    return PartStatus::ok;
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

Bytes write_codebook(const Codebook& codebook) {
    Bytes body;
    ByteWriter out(body);
    out.u16(static_cast<std::uint16_t>(codebook.size()));
    for (const BeatParameters& entry : codebook) {
        pack(entry, out);
    }
    return seal_part(PartKind::codebook, body);
}

Bytes write_section(const Section& section) {
    const Bytes frames = encode_frames(std::span(section.frames).first(section.frame_count));
    Bytes body;
    ByteWriter out(body);
    out.u32(section.index);
    out.u16(static_cast<std::uint16_t>(section.frame_count));
    out.u8(section.scale.floor_below_db);
    out.u8(section.scale.step_tenths_db);
    out.u16(static_cast<std::uint16_t>(frames.size()));
    out.append(frames);
    out.u8(section.texture ? packed_texture_bytes : 0);
    if (section.texture) {
        pack(*section.texture, out);
    }
    return seal_part(PartKind::section, body);
}

Bytes write_pcm_entry(std::uint8_t entry, std::span<const float, beat_samples> samples) {
    Bytes body{entry};
    for (const float sample : samples) {
        ByteWriter(body).u16(static_cast<std::uint16_t>(std::lround(std::clamp(sample, -1.0F, 1.0F) * pcm_full_scale)));
    }
    return seal_part(PartKind::pcm_entry, body);
}

PartStatus read_part(ByteView part, Guide& guide) {
    const OpenedPart opened = open_part(part);
    if (opened.status != PartStatus::ok) {
        return opened.status;
    }
    switch (opened.kind) {
    case PartKind::codebook:
        return read_codebook(ByteReader(opened.body), guide);
    case PartKind::pcm_entry:
        return read_pcm_entry(ByteReader(opened.body), guide);
    case PartKind::section:
        return read_section(ByteReader(opened.body), guide);
    default:
        return PartStatus::unknown_kind;
    }
}

Beats read_beats(std::span<const Bytes> header) {
    Guide guide;
    Beats beats;
    for (std::size_t number = codebook_part; number < header.size(); ++number) {
        if (const PartStatus status = read_part(header[number], guide); status != PartStatus::ok) {
            throw Error("part {} of the header cannot be read: {}", number, describe(status));
        }
        const auto first = (static_cast<FrameIndex>(number) - FrameIndex{first_section_part}) * section_frames;
        for (FrameIndex frame = first; frame < first + section_frames; ++frame) {
            if (const FrameDescription* described = guide.frame(frame); described != nullptr && described->hit) {
                beats.hits.push_back(described->hit->in_frame(frame));
            }
        }
    }
    beats.codebook = guide.codebook();
    return beats;
}

}  // namespace ghostnote
