#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "common/base/bytes.hpp"

// The two packets that begin an Ogg Opus stream (RFC 7845, section 5).
namespace ghostnote {

struct OpusHead {
    int channels = 2;
    int pre_skip = 0;
    int gain = 0;    ///< In 1/256 dB.
    int family = 0;  ///< 0 for mono or stereo, 1 for Vorbis's order of channels.
    int streams = 1;
    int coupled_streams = 0;
    Bytes mapping;  ///< For each channel, which decoded one it takes.
};

/// Empty unless the packet is an identification header of a version that this code reads.
std::optional<OpusHead> read_opus_head(ByteView packet);

/// For a mono or stereo stream with no gain.
Bytes write_opus_head(int channels, int pre_skip);

/// Comment fields by their names, which are in lower case because case does not count. Where a name is repeated the
/// first stands.
using Comments = std::map<std::string, std::string, std::less<>>;

/// Far more than the longest prepared track has.
inline constexpr std::size_t max_comments = 100'000;

bool is_opus_tags(ByteView packet);

/// The first `max_comments` fields of a comment header, as far as they are whole.
Comments read_opus_tags(ByteView packet);

Bytes write_opus_tags(std::string_view vendor, std::span<const std::pair<std::string, std::string>> fields);

}  // namespace ghostnote
