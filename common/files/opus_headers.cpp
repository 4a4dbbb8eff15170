#include "common/files/opus_headers.hpp"

#include <algorithm>

#include "common/base/audio.hpp"
#include "common/base/text.hpp"
#include "common/files/fields.hpp"

namespace ghostnote {
namespace {

constexpr std::string_view head_mark = "OpusHead";
constexpr std::string_view tags_mark = "OpusTags";

std::string_view read_string(ByteReader& reader) {
    return text_of(reader.take(little_endian(reader.take(4))));
}

void append_string(Bytes& out, std::string_view text) {
    append_little_endian(out, text.size(), 4);
    append_text(out, text);
}

}  // namespace

std::optional<OpusHead> read_opus_head(ByteView packet) {
    constexpr int last_compatible_version = 15;
    ByteReader reader(packet);
    if (text_of(reader.take(head_mark.size())) != head_mark || reader.u8() > last_compatible_version) {
        return std::nullopt;
    }
    OpusHead head;
    head.channels = reader.u8();
    head.pre_skip = static_cast<int>(little_endian(reader.take(2)));
    reader.take(4);  // The rate before encoding, which does not affect playback.
    head.gain = static_cast<std::int16_t>(little_endian(reader.take(2)));
    head.family = reader.u8();
    if (head.family == 0) {
        head.coupled_streams = head.channels - 1;
        head.mapping = {0, 1};
    } else {
        head.streams = reader.u8();
        head.coupled_streams = reader.u8();
        const ByteView mapping = reader.take(head.channels);
        head.mapping.assign(mapping.begin(), mapping.end());
    }
    if (!reader.ok() || head.channels == 0 || head.channels > std::ssize(head.mapping)) {
        return std::nullopt;
    }
    return head;
}

Bytes write_opus_head(int channels, int pre_skip) {
    Bytes packet;
    append_text(packet, head_mark);
    append_little_endian(packet, 1, 1);  // Version
    append_little_endian(packet, channels, 1);
    append_little_endian(packet, pre_skip, 2);
    append_little_endian(packet, sample_rate, 4);
    append_little_endian(packet, 0, 2);  // Gain
    append_little_endian(packet, 0, 1);  // Family
    return packet;
}

bool is_opus_tags(ByteView packet) {
    return has_mark(packet, tags_mark);
}

Comments read_opus_tags(ByteView packet) {
    Comments comments;
    if (!is_opus_tags(packet)) {
        return comments;
    }
    ByteReader reader(packet.subspan(tags_mark.size()));
    read_string(reader);  // The vendor
    const std::uint64_t count = std::min<std::uint64_t>(little_endian(reader.take(4)), max_comments);
    for (std::uint64_t i = 0; i < count && reader.ok(); ++i) {
        const std::string_view field = read_string(reader);
        if (const std::size_t equals = field.find('='); equals != std::string_view::npos) {
            comments.emplace(lower_case(field.substr(0, equals)), field.substr(equals + 1));
        }
    }
    return comments;
}

Bytes write_opus_tags(std::string_view vendor, std::span<const std::pair<std::string, std::string>> fields) {
    Bytes packet;
    append_text(packet, tags_mark);
    append_string(packet, vendor);
    append_little_endian(packet, fields.size(), 4);
    for (const auto& [name, value] : fields) {
        append_string(packet, std::string(name).append("=").append(value));
    }
    return packet;
}

}  // namespace ghostnote
