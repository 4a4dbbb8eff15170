#include "server/source/prepared.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "common/base/base64.hpp"
#include "common/base/checksum.hpp"
#include "common/base/scan.hpp"
#include "common/base/text.hpp"
#include "common/base/version.hpp"
#include "common/codec/opus.hpp"
#include "common/files/audio_reader.hpp"
#include "common/files/fields.hpp"
#include "common/files/input_file.hpp"
#include "common/files/ogg.hpp"
#include "common/files/opus_headers.hpp"
#include "common/loss/markov.hpp"
#include "common/loss/model.hpp"
#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

constexpr std::string_view version_field = "GHOSTNOTE_VERSION";
constexpr std::string_view codebook_field = "GHOSTNOTE_CODEBOOK";
constexpr std::string_view damage_field = "GHOSTNOTE_DAMAGE";
constexpr std::string_view exemplars_field = "GHOSTNOTE_EXEMPLARS";
constexpr std::string_view expected_loss_field = "GHOSTNOTE_EXPECT_LOSS";
constexpr std::string_view protection_field = "GHOSTNOTE_PROTECTION";
constexpr std::string_view header_crc_field = "GHOSTNOTE_HEADER_CRC";
constexpr std::string_view audio_crc_field = "GHOSTNOTE_AUDIO_CRC";
constexpr std::string_view title_field = "TITLE";
constexpr std::string_view artist_field = "ARTIST";
constexpr std::string_view album_field = "ALBUM";

/// Each part has a name of its own, because taggers reorder fields and merge those of one name.
std::string part_field(std::size_t part) {
    return fmt::format("GHOSTNOTE_PART_{}", part);
}

/// The CRC-32 of a list of byte strings, each after its length as four little-endian bytes.
class ListChecksum {
public:
    void add(ByteView bytes) {
        std::array<std::uint8_t, 4> length{};
        for (std::size_t i = 0; i < length.size(); ++i) {
            length[i] = static_cast<std::uint8_t>(bytes.size() >> 8 * i);
        }
        crc_ = crc32(bytes, crc32(length, crc_));
    }

    [[nodiscard]] std::uint32_t value() const { return crc_; }

private:
    std::uint32_t crc_ = 0;
};

std::uint32_t audio_checksum(const PacketList& packets) {
    ListChecksum checksum;
    for (FrameIndex frame = 0; frame < packets.size(); ++frame) {
        checksum.add(packets[frame]);
    }
    return checksum.value();
}

Bytes write_exemplars(const Track& track) {
    Bytes bytes;
    for (const SampleIndex start : track.exemplars) {
        ByteWriter(bytes).u32(static_cast<std::uint32_t>(start));
    }
    return bytes;
}

std::uint32_t header_checksum(const PreparedTrack& prepared) {
    ListChecksum checksum;
    checksum.add(bytes_of(std::to_string(prepared.codebook_entries)));
    for (const Bytes& part : prepared.track.header) {
        checksum.add(part);
    }
    checksum.add(prepared.track.damage);
    if (!prepared.expected_loss.empty() || !prepared.track.protection.empty()) {
        checksum.add(bytes_of(prepared.expected_loss));
        checksum.add(write_protection(prepared.track.protection));
    }
    if (!prepared.track.exemplars.empty()) {
        checksum.add(write_exemplars(prepared.track));
    }
    return checksum.value();
}

Bytes write_comments(const PreparedTrack& prepared, std::uint32_t audio_crc) {
    const Track& track = prepared.track;
    std::vector<std::pair<std::string, std::string>> fields;
    const auto add_tag = [&](std::string_view name, const std::string& text) {
        if (!text.empty()) {
            fields.emplace_back(name, text);
        }
    };
    add_tag(title_field, track.facts.title);
    add_tag(artist_field, track.facts.credits.artist);
    add_tag(album_field, track.facts.credits.album);
    fields.emplace_back(version_field, std::to_string(prepared_format_version));
    fields.emplace_back(codebook_field, std::to_string(prepared.codebook_entries));
    fields.emplace_back(audio_crc_field, std::to_string(audio_crc));
    fields.emplace_back(header_crc_field, std::to_string(header_checksum(prepared)));
    for (std::size_t part = 0; part < track.header.size(); ++part) {
        fields.emplace_back(part_field(part), to_base64(track.header[part]));
    }
    if (!track.facts.plain) {
        fields.emplace_back(damage_field, to_base64(track.damage));
    }
    if (!track.exemplars.empty()) {
        fields.emplace_back(exemplars_field, to_base64(write_exemplars(track)));
    }
    if (!prepared.expected_loss.empty()) {
        fields.emplace_back(expected_loss_field, prepared.expected_loss);
    }
    if (!track.protection.empty()) {
        fields.emplace_back(protection_field, to_base64(write_protection(track.protection)));
    }
    return write_opus_tags(fmt::format("Ghostnote {}", version()), fields);
}

// Reading.

/// Why a file with our fields cannot be used as a prepared track.
class UnusableTrack : public Error {
public:
    using Error::Error;
};

std::optional<std::string_view> find_field(const Comments& comments, std::string_view name) {
    const auto found = comments.find(lower_case(name));
    return found == comments.end() ? std::nullopt : std::optional<std::string_view>(found->second);
}

std::string_view field(const Comments& comments, std::string_view name) {
    const auto value = find_field(comments, name);
    if (!value) {
        throw UnusableTrack("its field {} is missing", name);
    }
    return *value;
}

std::uint32_t number_field(const Comments& comments, std::string_view name) {
    const auto number = parse_integer<std::uint32_t>(field(comments, name));
    if (!number) {
        throw UnusableTrack("its field {} is damaged", name);
    }
    return *number;
}

Bytes bytes_field(const Comments& comments, std::string_view name) {
    auto bytes = from_base64(field(comments, name));
    if (!bytes) {
        throw UnusableTrack("its field {} is damaged", name);
    }
    return std::move(*bytes);
}

void read_redundancy(const Comments& comments, PreparedTrack& prepared) {
    if (const auto text = find_field(comments, expected_loss_field)) {
        try {
            parse_loss_model(*text);
        } catch (const Error&) {
            throw UnusableTrack("its field {} is damaged", expected_loss_field);
        }
        prepared.expected_loss = *text;
    }
    if (find_field(comments, protection_field)) {
        auto protection = read_protection(bytes_field(comments, protection_field), prepared.track.facts.frames());
        if (!protection) {
            throw UnusableTrack("its field {} is damaged", protection_field);
        }
        prepared.track.protection = std::move(*protection);
    }
}

void read_exemplars(const Comments& comments, Track& track) {
    const Bytes bytes = find_field(comments, exemplars_field) ? bytes_field(comments, exemplars_field) : Bytes();
    for (ByteReader in(bytes); !in.rest().empty();) {
        track.exemplars.push_back(in.u32());
        if (!in.ok() || track.exemplars.back() >= track.facts.samples ||
            track.exemplars.size() > max_codebook_entries) {
            throw UnusableTrack("its field {} is damaged", exemplars_field);
        }
    }
}

/// Everything but the packets.
PreparedTrack read_fields(const Comments& comments) {
    PreparedTrack prepared;  // No designated initialiser: if one throws, GCC 12 destroys the members before it twice.
    prepared.codebook_entries = static_cast<int>(number_field(comments, codebook_field));
    Track& track = prepared.track;
    track.header.push_back(bytes_field(comments, part_field(facts_part)));
    if (const PartStatus status = read_facts(track.header.front(), track.facts); status != PartStatus::ok) {
        throw UnusableTrack("the first part of its header cannot be used: {}", describe(status));
    }
    while (track.header.size() < part_count(track.facts)) {
        track.header.push_back(bytes_field(comments, part_field(track.header.size())));
    }
    if (!track.facts.plain) {
        track.damage = bytes_field(comments, damage_field);
    }
    read_redundancy(comments, prepared);
    read_exemplars(comments, track);
    const bool sizes_fit =
        (track.facts.plain || std::ssize(track.damage) == track.facts.frames()) &&
        std::ranges::all_of(track.header, [](const Bytes& part) { return part.size() <= max_part_bytes; });
    if (!sizes_fit || header_checksum(prepared) != number_field(comments, header_crc_field)) {
        throw UnusableTrack("its header is damaged");
    }
    return prepared;
}

/// False as soon as the packets cannot be the track's.
bool read_packets(OggReader& reader, Track& track) {
    while (const OggPage* page = reader.next()) {
        for (const ByteView packet : page->packets) {
            if (track.packets.size() == track.facts.frames() || packet.size() > max_packet_bytes ||
                !is_one_frame(packet)) {
                return false;
            }
            track.packets.push_back(packet);
        }
    }
    return track.packets.size() == track.facts.frames() && !reader.chained();
}

void read_matching_audio(OggReader& reader, const OpusHead& head, const Comments& comments, Track& track) {
    if (head.channels != track.facts.channels || head.pre_skip != track.facts.pre_skip ||
        !read_packets(reader, track) || audio_checksum(track.packets) != number_field(comments, audio_crc_field)) {
        throw UnusableTrack("its audio has been cut, damaged or encoded again");
    }
}

/// No checksum covers the tags, so that a tagger may change them.
void follow_tags(const Comments& comments, Track& track) {
    track.facts.credits = printable_credits(find_field(comments, artist_field).value_or(""),
                                            find_field(comments, album_field).value_or(""));
    const std::string title = printable(find_field(comments, title_field).value_or(""), max_title_bytes);
    if (!title.empty() && title != track.facts.title) {
        track.facts.title = title;
        track.header[facts_part] = write_facts(track.facts);
    }
}

std::optional<PreparedTrack> read_stream(InputFile& file) {
    OggReader reader(file);
    const OggPage* page = reader.next();
    const auto head = page == nullptr ? std::nullopt : read_opus_head(page->packets.front());
    page = head ? reader.next() : nullptr;
    if (page == nullptr) {
        return std::nullopt;
    }
    const Comments comments = read_opus_tags(page->packets.front());
    const auto is_ours = [](const auto& comment) { return comment.first.starts_with("ghostnote_"); };
    if (std::ranges::none_of(comments, is_ours)) {
        return std::nullopt;
    }
    if (const std::uint32_t format = number_field(comments, version_field); format > prepared_format_version) {
        throw Error(
            "{}: it was prepared by a newer Ghostnote, in format {}, and this one reads format {}; "
            "upgrade, or prepare it again from the original",
            file.name(), format, prepared_format_version);
    }
    PreparedTrack prepared = read_fields(comments);
    read_matching_audio(reader, *head, comments, prepared.track);
    follow_tags(comments, prepared.track);
    return prepared;
}

// The flags.

std::optional<LossModel> model_of(const std::string& text) {
    return text.empty() ? std::nullopt : std::optional(parse_loss_model(text));
}

/// Two spellings of a model agree, and no model agrees with one that loses nothing.
bool same_loss(const std::string& one, const std::string& other) {
    return markov_chain_of(model_of(one).value_or(LossModel())) ==
           markov_chain_of(model_of(other).value_or(LossModel()));
}

void refuse_disagreement(const std::string& name, const PreparedTrack& prepared, const SendingFlags& flags) {
    const TrackFacts& facts = prepared.track.facts;
    const auto refuse = [&](std::string_view how) {
        throw Error("{}: it was prepared {}; leave that flag out, or prepare it again from the original", name, how);
    };
    if (flags.bitrate && *flags.bitrate != facts.bitrate) {
        refuse(fmt::format("with --bitrate {:g}, not {:g}", facts.bitrate / 1000.0, *flags.bitrate / 1000.0));
    }
    if (flags.plain && !facts.plain) {
        refuse("without --plain");
    }
    if (flags.codebook_entries && facts.plain) {
        refuse("with --plain, so it has no --codebook");
    }
    if (flags.codebook_entries && *flags.codebook_entries != prepared.codebook_entries) {
        refuse(fmt::format("with --codebook {}, not {}", prepared.codebook_entries, *flags.codebook_entries));
    }
    if (!flags.expected_loss.empty() && !flags.plain && !same_loss(flags.expected_loss, prepared.expected_loss)) {
        refuse(prepared.expected_loss.empty()
                   ? "without --expect-loss"
                   : fmt::format("with --expect-loss {}, not {}", prepared.expected_loss, flags.expected_loss));
    }
}

}  // namespace

std::string title_of(std::string_view tag, const std::filesystem::path& path) {
    tag = trim(tag);  // Old tags are padded.
    const std::string stem = path == "-" ? "stdin" : path.stem().string();
    return printable(tag.empty() ? stem : tag, max_title_bytes);
}

Bytes write_protection(const Protection& protection) {
    Bytes bytes;
    if (protection.empty()) {
        return bytes;
    }
    ByteWriter writer(bytes);
    writer.u8(static_cast<std::uint8_t>(protection.copy_distance));
    for (FrameIndex frame = 0; frame < protection.copies.size(); ++frame) {
        writer.u8(protection.parities[frame]);
        writer.u16(static_cast<std::uint16_t>(protection.copies[frame].size()));
        writer.append(protection.copies[frame]);
    }
    return bytes;
}

std::optional<Protection> read_protection(ByteView bytes, FrameIndex frames) {
    Protection protection;
    if (bytes.empty()) {
        return protection;
    }
    ByteReader reader(bytes);
    protection.copy_distance = reader.u8();
    bool good = protection.copy_distance >= 1 && protection.copy_distance <= redundancy::reach_frames;
    for (FrameIndex frame = 0; good && frame < frames; ++frame) {
        const redundancy::Members members = reader.u8();
        const ByteView copy = reader.take(reader.u16());
        good = reader.ok() && static_cast<FrameIndex>(std::bit_width(members)) <= frame &&
               (copy.empty() || (copy.size() <= max_packet_bytes && is_one_frame(copy)));
        protection.parities.push_back(members);
        protection.copies.push_back(copy);
    }
    return good && reader.rest().empty() ? std::optional(std::move(protection)) : std::nullopt;
}

void write_prepared(const PreparedTrack& prepared, OutputFile& file) {
    using enum OggWriter::After;
    const Track& track = prepared.track;
    const std::uint32_t audio_crc = audio_checksum(track.packets);
    OggWriter writer(file, audio_crc);  // A serial number that differs between tracks, but not between runs.
    writer.write(write_opus_head(track.facts.channels, track.facts.pre_skip), 0, end_of_page);
    writer.write(write_comments(prepared, audio_crc), 0, end_of_page);
    const FrameIndex last = track.packets.size() - 1;
    for (FrameIndex frame = 0; frame < last; ++frame) {
        const bool second_is_full = (frame + 1) % frames_per_second == 0;
        writer.write(track.packets[frame], (frame + 1) * frame_samples, second_is_full ? end_of_page : more);
    }
    writer.write(track.packets[last], track.facts.pre_skip + track.facts.samples, end_of_stream);
}

std::optional<PreparedTrack> read_prepared(InputFile& file, const Warn& warn) {
    try {
        return has_mark(file.read(0, 4), "OggS") ? read_stream(file) : std::nullopt;
    } catch (const UnusableTrack& cause) {
        if (warn) {
            warn(fmt::format("{}: it was a prepared track, but {}; treating it as ordinary audio", file.name(),
                             cause.what()));
        }
        return std::nullopt;
    }
}

AnalysisSettings analysis_settings(const SendingFlags& flags) {
    const AnalysisSettings defaults;
    return {.bitrate = flags.bitrate.value_or(defaults.bitrate),
            .plain = flags.plain,
            .codebook_entries = flags.codebook_entries.value_or(defaults.codebook_entries),
            .threads = flags.threads,
            .expected_loss = model_of(flags.expected_loss)};
}

std::optional<PreparedTrack> load_prepared(InputFile& file, const SendingFlags& flags, const Warn& warn) {
    auto prepared = read_prepared(file, warn);
    if (prepared) {
        refuse_disagreement(file.name(), *prepared, flags);
    }
    return prepared;
}

PreparedTrack prepare_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                            const Progress& progress) {
    InputFile file(path);
    std::string unusable;
    if (auto prepared = load_prepared(file, flags, [&](std::string_view warning) { unusable = warning; })) {
        return std::move(*prepared);
    }
    AudioReader reader(std::move(file), warn);
    if (warn && !unusable.empty()) {
        warn(unusable);  // Only now, so that a file with no sound left gets its error alone.
    }
    const AnalysisSettings settings = analysis_settings(flags);
    Track track = analyse(reader, title_of(reader.title(), path), settings, progress);
    track.facts.credits = reader.credits();
    return {.track = std::move(track),
            .codebook_entries = settings.plain ? 0 : settings.codebook_entries,
            .expected_loss = settings.plain ? "" : flags.expected_loss};
}

Track load_track(const std::filesystem::path& path, const SendingFlags& flags, const Warn& warn,
                 const Progress& progress) {
    return prepare_track(path, flags, warn, progress).track;
}

}  // namespace ghostnote
